// Stalls as the bus and the log show them.
#pragma once

#include <sys/types.h>

#include "daemon/status/report.h"
#include "daemon/status/stall.h"

namespace fastdrain::stalls {

// The innermost systemd unit of a cgroup path, or empty.
std::string unit_of(const std::string& cgroup);
// Such as "docker 4f2a9c01b7de" or "lxc web", or empty.
std::string container_of(const std::string& cgroup);

// Anybody but root gets only the parties that ran as that user.
std::vector<Report> describe(const std::vector<Stall>& stalls, uid_t reader);
std::string log_message(const Stall& stall);

}  // namespace fastdrain::stalls
