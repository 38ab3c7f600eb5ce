// A latency with nothing queued, from its latest samples.
#pragma once

#include <algorithm>
#include <deque>
#include <numeric>
#include <vector>

#include "daemon/policy/params.h"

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
    // Too few to lose an eighth may be all there is for as long as a flood lasts.
    if (sorted.size() == samples_.size()) {
      const auto median = sorted.begin() + (std::ssize(sorted) - 1) / 2;
      const auto last = std::adjacent_find(median, sorted.end(), is_stall_beside);
      if (last != sorted.end()) sorted.erase(last + 1, sorted.end());
    }
    near_worst_ = sorted.back();
    mean_ = std::reduce(sorted.begin(), sorted.end()) / std::ssize(sorted);
    spread_ = {};
    for (const Duration kept : sorted) spread_ += abs(kept - mean_) / std::ssize(sorted);
  }

  [[nodiscard]] bool known() const { return !samples_.empty(); }
  // Whether all that it knows is one stall, to judge by a flush that was no better placed.
  [[nodiscard]] bool refuted_by(Duration sample) const {
    return samples_.size() == 1 && is_stall_beside(sample, mean_);
  }
  [[nodiscard]] Duration mean() const { return mean_; }
  [[nodiscard]] Duration spread() const { return spread_; }  // the mean deviation
  [[nodiscard]] Duration near_worst() const { return near_worst_; }

 private:
  static constexpr size_t kKept = 32;  // four times listening

  // As after a spin-up, or behind work that is not counted as writes, such as Write Zeroes.
  static bool is_stall_beside(Duration usual, Duration slow) {
    return slow > 2 * usual + kParams.most_seeks_away * kParams.longest_queue;
  }

  std::deque<Duration> samples_;
  Duration mean_{};
  Duration spread_{};
  Duration near_worst_{};
};

}  // namespace fastdrain::policy
