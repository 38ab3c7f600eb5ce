// A latency with nothing queued, from its latest samples.
#pragma once

#include <algorithm>
#include <deque>
#include <numeric>
#include <vector>

#include "fastdrain/units.h"

namespace fastdrain::policy {

class Baseline {
 public:
  void add(Duration sample) {
    if (samples_.size() == kKept) samples_.pop_front();
    samples_.push_back(sample);
    // The slowest eighth are stalls, which no steady rate could allow for.
    std::vector sorted(samples_.begin(), samples_.end());
    std::ranges::sort(sorted);
    sorted.resize(sorted.size() - sorted.size() / 8);
    near_worst_ = sorted.back();
    mean_ = std::reduce(sorted.begin(), sorted.end()) / std::ssize(sorted);
    spread_ = {};
    for (const Duration kept : sorted) spread_ += abs(kept - mean_) / std::ssize(sorted);
  }

  [[nodiscard]] bool known() const { return !samples_.empty(); }
  [[nodiscard]] Duration mean() const { return mean_; }
  [[nodiscard]] Duration spread() const { return spread_; }  // the mean deviation
  [[nodiscard]] Duration near_worst() const { return near_worst_; }

 private:
  static constexpr size_t kKept = 32;  // four times listening

  std::deque<Duration> samples_;
  Duration mean_{};
  Duration spread_{};
  Duration near_worst_{};
};

}  // namespace fastdrain::policy
