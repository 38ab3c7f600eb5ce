// Judges the policy on many random drives, on all cores.
#pragma once

#include <string>
#include <vector>

#include "bench/simulate/random_scenario.h"

namespace fastdrain::simulate {

struct Judged {
  Scenario scenario;
  Verdict verdict;
};

// Seeds 1 to `count`, in that order.
std::vector<Judged> sweep(size_t count, BytesPerSecond fastest, Duration length);

}  // namespace fastdrain::simulate
