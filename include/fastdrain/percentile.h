// Exact percentiles of recorded latencies.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "fastdrain/units.h"

namespace fastdrain {

// By nearest rank; `share` is 0.99 for p99. Zero if there are no samples.
inline Duration percentile(std::vector<Duration> samples, double share) {
  if (samples.empty()) return {};
  const auto rank = static_cast<int64_t>(std::ceil(share * static_cast<double>(samples.size())));
  const auto at = samples.begin() + std::clamp<int64_t>(rank, 1, std::ssize(samples)) - 1;
  std::nth_element(samples.begin(), at, samples.end());
  return *at;
}

}  // namespace fastdrain
