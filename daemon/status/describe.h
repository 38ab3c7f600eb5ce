// Stalls as the bus and the log show them.
#pragma once

#include <sys/types.h>

#include "daemon/status/report.h"
#include "daemon/status/stall.h"
#include "daemon/sysfs/units.h"

namespace fastdrain::stalls {

using fastdrain::container_of;
using fastdrain::unit_of;

inline constexpr const char* kStallMessageId = "69c3d3e8927445f79268cdd541d9efcc";

// Anybody but root gets only the parties that ran as that user, and the kernel's own work.
std::vector<Report> describe(const std::vector<Stall>& stalls, uid_t reader);
std::string log_message(const Stall& stall);
// What describe() gives root, as FASTDRAIN_NAME=value.
std::vector<std::string> journal_fields(const Stall& stall);

}  // namespace fastdrain::stalls
