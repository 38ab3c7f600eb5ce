// Inside the guest: an emulated drive with ext4, whose contents outlast a change of firmware.
#pragma once

#include <filesystem>

#include "bench/colocate/machine/setup.h"
#include "bench/process/undo.h"

namespace fastdrain::bench {

class EmulatedDrive {
 public:
  static constexpr const char* kMountPoint = "/mnt";

  // The first one in a guest makes the file system.
  EmulatedDrive(const Arm& arm, const std::string& model, const std::filesystem::path& scratch);

  struct State {
    double fill;              // of the buffer, from 0 to 1
    double page_utilisation;  // since it came up
  };
  [[nodiscard]] static State state();

 private:
  UndoStack undo_;
};

}  // namespace fastdrain::bench
