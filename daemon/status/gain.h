// What pacing gains on a drive: its commits during floods that were paced, and during the others.
#pragma once

#include "daemon/status/report.h"

namespace fastdrain {

class Gain {
 public:
  enum class Pacing { kOff, kIdle, kHolding };

  // `pacing` is for the time since the last call.
  void update(Instant now, const Tally& tally, Pacing pacing);
  // PacedCommits, PacedCommitP99USec, and the same with Unpaced. A p99 is 0 for too few commits.
  [[nodiscard]] Report report() const;

 private:
  Tally last_{};
  Instant busy_ = Instant::min();
  Instant flooded_ = Instant::min();
  CommitCounts paced_{};
  CommitCounts unpaced_{};
};

}  // namespace fastdrain
