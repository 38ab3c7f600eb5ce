// Inside the guest: an emulated drive with a file system, whose contents outlast a change of
// firmware.
#pragma once

#include <filesystem>

#include "bench/colocate/machine/setup.h"
#include "bench/process/undo.h"

namespace fastdrain::bench {

struct DriveFormat {
  std::string file_system;  // empty for ext4
  // Of a drive that stores no zeros. Without one, the drive is the guest's huge pages.
  std::optional<Bytes> sparse_size;
  // Linux gives NVMe with a queue for each CPU no scheduler, but the guest has one CPU.
  bool multiqueue = false;
};

class EmulatedDrive {
 public:
  static constexpr const char* kMountPoint = "/mnt";

  // The first one in a guest makes the file system.
  EmulatedDrive(const Arm& arm, const std::string& model, const std::filesystem::path& scratch,
                const DriveFormat& format = {});

  struct State {
    double fill;              // of the buffer, from 0 to 1
    double page_utilisation;  // since it came up
  };
  [[nodiscard]] static State state();

 private:
  UndoStack undo_;
};

}  // namespace fastdrain::bench
