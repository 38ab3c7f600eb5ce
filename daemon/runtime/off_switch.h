// The off switch: while this file exists, FastDrain only observes.
#pragma once

#include "daemon/runtime/paths.h"
#include "fastdrain/files.h"

namespace fastdrain {

class OffSwitch {
 public:
  // It lies beside the learned state.
  explicit OffSwitch(const std::string& state_path)
      : path_(beside_state(state_path, kOffSwitchName)) {}

  [[nodiscard]] bool is_off() const { return access(path_.c_str(), F_OK) == 0; }

  // Returns once that would outlast a power cut, so it may wait for the drive.
  void set(bool off) const {
    if (path_.empty())
      throw std::runtime_error("it lasts only until a restart, as --state names no file");
    const std::filesystem::path folder = std::filesystem::absolute(path_).parent_path();
    std::filesystem::create_directories(folder);
    if (off) {
      replace_file_durably(path_,
                           "FastDrain is switched off. 'fastdrainctl on' removes this file.\n");
    } else {
      std::filesystem::remove(path_);
    }
    check(fsync(OwnedFd::open(folder, O_RDONLY | O_DIRECTORY).get()), "cannot write " + path_);
  }

 private:
  std::string path_;
};

}  // namespace fastdrain
