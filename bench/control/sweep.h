// Judges the policy on many random drives, on all cores.
#pragma once

#include <string>
#include <vector>

#include "bench/control/random_scenario.h"
#include "bench/control/verdict.h"

namespace fastdrain::simulate {

struct Judged {
  Scenario scenario;
  Verdict verdict;
};

// In the order of their seeds. `change` gets each scenario before it runs, on any thread.
std::vector<Judged> sweep(uint64_t first_seed, size_t count, BytesPerSecond fastest,
                          const std::function<void(Scenario&)>& change = {});

}  // namespace fastdrain::simulate
