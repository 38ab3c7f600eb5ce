// Tells when a process has exited. It holds a pidfd, so a reused number is not mistaken for it.
#pragma once

#include <poll.h>
#include <sys/syscall.h>

#include "fastdrain/owned.h"

namespace fastdrain {

class ExitWatch {
 public:
  // `what` begins the error if the process has gone already.
  ExitWatch(pid_t pid, const std::string& what)
      : pidfd_(static_cast<int>(check(syscall(SYS_pidfd_open, pid, 0), what))) {}

  [[nodiscard]] bool exited() const {
    pollfd ready{pidfd_.get(), POLLIN, 0};
    return poll(&ready, 1, 0) > 0;
  }

 private:
  OwnedFd pidfd_;
};

}  // namespace fastdrain
