// What a daemon that is being restarted tells its successor, so that pacing goes on without a gap.
#pragma once

#include <map>
#include <string>

#include "daemon/policy/census.h"

namespace fastdrain {

// The module keeps the last pace for this long. A start takes a second or two, even in a flood.
inline constexpr Duration kHandoverTime = 10s;

struct Inheritance {
  uint32_t slot = 0;  // under which the module still paces it
  std::optional<policy::Learned> learned{};
  policy::Waits waits{};
};

// By a name for each drive and volume that holds until the machine reboots.
using Handover = std::map<std::string, Inheritance>;

void save_handover(const std::string& path, const Handover& handover, Instant now);
// Removes the file. Empty if there is none, or if it is older than kHandoverTime or unusable.
Handover take_handover(const std::string& path, Instant now);

}  // namespace fastdrain
