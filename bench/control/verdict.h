// The standard by which pacing is judged in the closed loop.
#pragma once

#include "bench/control/closed_loop.h"

namespace fastdrain::simulate {

struct Verdict {
  Outcome alone;
  Outcome unpaced;
  Outcome paced;
  // The bounds for this kind of drive; docs/lab/results.md has the table.
  Duration commit_limit;
  double least_share;
  double left;  // the part of the drive that the victim does not use when it runs alone
  // How far the default's p99 may lie above this run's by chance. It is found only if it matters.
  Duration noise{};

  [[nodiscard]] double throughput_share() const { return paced.bulk / unpaced.bulk; }
  [[nodiscard]] bool keeps_floor() const { return throughput_share() >= policy::Settings{}.floor; }
  [[nodiscard]] bool no_worse() const {
    return paced.commit_p99 <= std::max(unpaced.commit_p99 + noise, alone.commit_p99);
  }
  [[nodiscard]] bool met() const {
    return paced.commit_p99 <= commit_limit && throughput_share() >= least_share * left;
  }
};

Verdict judge(const Scenario& scenario);
std::string describe(const Scenario& scenario, const Verdict& verdict);

}  // namespace fastdrain::simulate
