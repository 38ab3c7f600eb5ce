// Seeded random drives and loads, and the standard by which pacing is judged on them.
#pragma once

#include "bench/simulate/closed_loop.h"

namespace fastdrain::simulate {

// A stock drive that sustains from 20 MB/s to `fastest`, spread evenly over the logarithm.
Scenario random_scenario(uint64_t seed, BytesPerSecond fastest);

struct Verdict {
  Outcome alone;
  Outcome unpaced;
  Outcome paced;
  Duration commit_limit;  // three times the p99 alone, or 5 ms above it where that is more
  Duration read_limit;    // 1.5 times the slowest page program

  [[nodiscard]] double throughput_share() const { return paced.durable / unpaced.durable; }
  [[nodiscard]] bool met() const {
    return paced.commit_p99 <= commit_limit && paced.read_p99 <= read_limit &&
           throughput_share() >= 0.92;
  }
};

Verdict judge(const Scenario& scenario);
std::string describe(const Scenario& scenario, const Verdict& verdict);

}  // namespace fastdrain::simulate
