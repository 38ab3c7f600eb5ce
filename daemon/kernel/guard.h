// A second process that restores the cgroup limits and request sizes if the daemon dies or hangs.
#pragma once

#include "daemon/sysfs/kernel_files.h"
#include "fastdrain/units.h"

namespace fastdrain {

// The daemon beats once a second. This forgives one late beat.
inline constexpr Duration kHeartbeatDeadline = 2500ms;
inline constexpr const char* kGuardFlag = "--guard";

class Guard {
 public:
  // Starts the process if it is not running. Throws if it cannot.
  void beat();
  [[nodiscard]] bool started() const { return static_cast<bool>(pipe_); }

  // The guard's side: returns when the daemon has gone.
  static void run(const KernelFiles& files);
  // Takes back whatever the journals list. It may wait for a drive.
  static void restore(const KernelFiles& files);

 private:
  OwnedFd pipe_;
  pid_t pid_ = 0;
};

}  // namespace fastdrain
