// Starts a trial in the daemon, and waits for it.
#pragma once

#include "daemon/client/client.h"
#include "fastdrain/units.h"

namespace fastdrain::ctl {

struct TrialOutcome {
  nlohmann::json phases;  // from ListTrialPhases
  bool complete;          // not if a signal, a new policy or a reload ended it
};

TrialOutcome run_trial(const Client& client, Duration length);

}  // namespace fastdrain::ctl
