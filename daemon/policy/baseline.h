// A latency with nothing queued: the near-worst of the latest samples.
#pragma once

#include <algorithm>
#include <array>
#include <functional>

#include "fastdrain/units.h"

namespace fastdrain::policy {

// The near-worst and not the least, because flash programs differ tenfold by page type, and on a
// busy drive some die is always in a slow one.
class Baseline {
 public:
  void add(Duration sample) {
    samples_.at(count_++ % samples_.size()) = sample;
    const size_t kept = std::min(count_, samples_.size());
    const size_t outliers = std::min<size_t>(kept / 12, 3);
    auto sorted = samples_;
    std::nth_element(sorted.begin(), sorted.begin() + outliers, sorted.begin() + kept,
                     std::greater<>());
    value_ = sorted.at(outliers);
  }

  [[nodiscard]] Duration value() const { return value_; }
  [[nodiscard]] size_t count() const { return count_; }

 private:
  std::array<Duration, 96> samples_{};
  size_t count_ = 0;
  Duration value_{};
};

}  // namespace fastdrain::policy
