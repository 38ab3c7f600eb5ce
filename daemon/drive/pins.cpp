#include "daemon/drive/pins.h"

namespace fastdrain {
namespace {

// Each costs a descriptor.
constexpr size_t kMostHolds = 256;
constexpr int kDeepestAncestry = 64;

}  // namespace

void Pins::hold(pid_t pid) {
  forget_exited();
  if (held_.size() >= kMostHolds && !held_.contains(pid))
    throw std::length_error(fmt::format("there are {} holds already", kMostHolds));
  held_.insert_or_assign(pid, ExitWatch(pid, "cannot hold the caller"));
}

void Pins::forget_exited() {
  parents_.clear();
  std::erase_if(held_, [](const auto& entry) { return entry.second.exited(); });
}

bool Pins::is_held(pid_t pid) {
  for (int depth = 0; !held_.empty() && pid > 1 && depth < kDeepestAncestry; ++depth) {
    if (held_.contains(pid)) return true;
    const auto [parent, added] = parents_.try_emplace(pid);
    // Not from 'stat', which waits for an exec, and so for a drive. The name in it is escaped.
    if (added)
      parent->second = static_cast<pid_t>(
          number_after(files_.text(fmt::format("/proc/{}/status", pid)), "\nPPid:"));
    pid = parent->second;
  }
  return false;
}

void Pins::mark(policy::ThreadActivity& thread) {
  const auto role_by = [&](const std::vector<Pin>& pins) -> std::optional<policy::Role> {
    if (pins.empty()) return std::nullopt;
    return pinned_role(pins, names_.path(thread.cgroup),
                       [this](const std::string& uid) { return namespaces_.of(uid); });
  };
  const bool held = is_held(static_cast<pid_t>(thread.pid));
  thread.pinned = held ? policy::Role::kProtected : role_by(config_.pins);
  thread.ignored = !held && !config_.pace_for.empty() && !role_by(config_.pace_for);
}

}  // namespace fastdrain
