#include "daemon/pins.h"

#include <poll.h>
#include <sys/syscall.h>

namespace fastdrain {
namespace {

// Each costs a descriptor.
constexpr size_t kMostHolds = 256;
constexpr int kDeepestAncestry = 64;

}  // namespace

void Pins::hold(pid_t pid) {
  forget_exited();
  if (held_.size() >= kMostHolds)
    throw std::runtime_error(fmt::format("there are {} holds already", kMostHolds));
  held_[pid] =
      OwnedFd(static_cast<int>(check(syscall(SYS_pidfd_open, pid, 0), "cannot hold the caller")));
}

void Pins::forget_exited() {
  std::erase_if(held_, [](const auto& entry) {
    pollfd exited{entry.second.get(), POLLIN, 0};
    return poll(&exited, 1, 0) > 0;
  });
}

bool Pins::is_held(pid_t pid) const {
  for (int depth = 0; !held_.empty() && pid > 1 && depth < kDeepestAncestry; ++depth) {
    if (held_.contains(pid)) return true;
    // "PID (NAME) STATE PARENT ...", where the name may hold anything.
    const std::string stat = files_.text(fmt::format("/proc/{}/stat", pid));
    const size_t name_end = stat.rfind(") ");
    if (name_end == std::string::npos) break;
    pid = static_cast<pid_t>(std::strtol(&stat[name_end + 3], nullptr, 10));
  }
  return false;
}

std::optional<policy::Role> Pins::role_of(const policy::ThreadActivity& thread) const {
  if (is_held(static_cast<pid_t>(thread.pid))) return policy::Role::kProtected;
  if (config_.pins.empty()) return std::nullopt;
  return pinned_role(config_.pins, names_.path(thread.cgroup));
}

}  // namespace fastdrain
