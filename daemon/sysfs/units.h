// What the path of a cgroup tells of its systemd unit, and of its container.
#pragma once

#include <string>

namespace fastdrain {

// The innermost service or scope, or empty.
std::string unit_of(const std::string& cgroup);
// Such as "docker 4f2a9c01b7de" or "lxc web", or empty.
std::string container_of(const std::string& cgroup);

}  // namespace fastdrain
