// Feeds recorded observations to the controller, and compares its decisions with the recorded ones.
//
// The loop is open: the observations stay as they were, whatever is decided now.
#pragma once

#include "daemon/recorder/flight_recorder.h"

namespace fastdrain::replay {

struct ReplayedStep {
  const recorder::Step* recorded;
  policy::Decision decision;
  policy::Totals tick;
  policy::Law law;
  policy::Mode mode;
  BytesPerSecond unpaced;

  // Rates and windows may differ in their last digits, as pow() does between C libraries.
  [[nodiscard]] bool agrees() const;
};

// The result points into `segments`.
std::vector<ReplayedStep> replay(const std::deque<recorder::Segment>& segments);

}  // namespace fastdrain::replay
