// Lets polkit ask for a password on this terminal, unless a desktop has an agent of its own.
#pragma once

#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>

#include <array>
#include <csignal>

#include "fastdrain/owned.h"

namespace fastdrain::ctl {

// Where pkttyagent is missing or of no use, the call is simply refused as it would have been.
class PasswordAgent {
 public:
  PasswordAgent() {
    std::array<int, 2> ends{};
    if (geteuid() == 0 || isatty(STDIN_FILENO) == 0 || pipe(ends.data()) != 0) return;
    const OwnedFd registered(ends[0]);
    if (!spawn(OwnedFd(ends[1]))) return;
    // It closes its end once polkit knows of it.
    pollfd closed{registered.get(), POLLIN, 0};
    poll(&closed, 1, kPatienceMs);
  }
  PasswordAgent(const PasswordAgent&) = delete;
  PasswordAgent& operator=(const PasswordAgent&) = delete;

  ~PasswordAgent() {
    if (pid_ == 0) return;
    kill(pid_, SIGTERM);
    waitpid(pid_, nullptr, 0);
  }

 private:
  static constexpr int kPatienceMs = 10'000;

  bool spawn(const OwnedFd& notify) {
    const std::string fd = std::to_string(notify.get());
    // polkit never asks a fallback agent of a process that is in no login session.
    const bool desktop = getenv("DISPLAY") != nullptr || getenv("WAYLAND_DISPLAY") != nullptr;
    std::array<const char*, 5> argv{"pkttyagent", "--notify-fd", fd.c_str(),
                                    desktop ? "--fallback" : nullptr, nullptr};
    pid_t pid = 0;
    if (posix_spawnp(&pid, argv[0], nullptr, nullptr, const_cast<char**>(argv.data()), environ) ==
        0)
      pid_ = pid;
    return pid_ != 0;
  }

  pid_t pid_ = 0;
};

}  // namespace fastdrain::ctl
