// Makes io.max release its rate in small bursts, where by itself it releases a slice at a time.
//
// Each write to io.max starts a new slice, grants all of it in advance, and carries the old one's
// balance over. With frequent writes, a cgroup may therefore send
//
//     limit + slice * (change of the limit in a second)
//
// which equals `rate` if the limit follows it as a first-order filter with a time of one slice.
// While nothing flows the limit stays low, so that a flood's first burst is short.
#pragma once

#include "daemon/policy/lumps.h"

namespace fastdrain {

class SmoothLimit {
 public:
  // Returns whether the limit is due to be written, which is once in `spacing`.
  bool follow(Instant now, BytesPerSecond rate, bool flows, Duration spacing) {
    if (now - followed_ < spacing) return false;
    const double step =
        std::min(to_seconds(now - std::exchange(followed_, now)) / to_seconds(policy::kSlice), 1.0);
    limit_ = flows && limit_.value > 0 ? limit_ + (rate - limit_) * step : rate * kIdleShare;
    if (std::abs(limit_ / rate - 1) < kClose) limit_ = rate;
    return true;
  }

  [[nodiscard]] BytesPerSecond limit() const { return limit_; }
  // Writing a limit again that does not bind would save its balance up for a later burst.
  [[nodiscard]] bool binds(BytesPerSecond throughput) const {
    return throughput > limit_ * kBindingShare;
  }

 private:
  static constexpr double kIdleShare = 0.25;
  static constexpr double kClose = 0.01;
  static constexpr double kBindingShare = 0.7;

  BytesPerSecond limit_;
  Instant followed_;
};

}  // namespace fastdrain
