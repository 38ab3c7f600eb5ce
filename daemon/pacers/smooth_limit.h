// Makes io.max release its rate in small bursts, where by itself it releases a slice at a time.
//
// Each write to io.max starts a new slice and grants all of it in advance. If bios are waiting, it
// also carries the old slice's balance over. With frequent writes, a cgroup may therefore send
//
//     limit + slice * (change of the limit in a second)
//
// which equals `rate` if the limit follows it as a first-order filter with a time of one slice.
//
// If no bio is waiting, a write forgives what was sent. So a flow begins under a low limit that is
// left alone until it binds. That also keeps a flood's first burst short.
// The limit also ceases to bind when a rate was too high, and the writer waits for the drive
// instead. If much more than the rate is sent, it is therefore left alone again.
#pragma once

#include "daemon/policy/lumps.h"

namespace fastdrain {

class SmoothLimit {
 public:
  // Returns whether the limit is to be written even if it is unchanged, which is once in `spacing`.
  bool follow(Instant now, BytesPerSecond rate, bool flows, Duration spacing) {
    if (!flows || limit_.value == 0) {
      limit_ = rate * kIdleShare;
      followed_ = now + kTimeToBind;
    }
    if (now - followed_ < spacing) return false;
    const Duration span = now - std::exchange(followed_, now);
    limit_ =
        limit_ + (rate - limit_) * std::min(to_seconds(span) / to_seconds(policy::kSlice), 1.0);
    if (std::abs(limit_ / rate - 1) < kClose) limit_ = rate;
    return true;
  }

  // Takes what the drive got since the last call.
  void count(Instant now, BytesPerSecond rate, Bytes sent) {
    const Duration span = std::min<Duration>(now - std::exchange(counted_, now), policy::kSlice);
    excess_ = std::max(excess_ + sent - rate * kMostSent * span, Bytes{});
    if (excess_ < rate * policy::kSlice + policy::kLargestBio) return;
    excess_ = {};
    if (followed_ > now) return;
    limit_ = std::min(limit_, rate);
    followed_ = now + policy::kSlice;
  }

  [[nodiscard]] BytesPerSecond limit() const { return limit_; }

 private:
  static constexpr double kIdleShare = 0.25;
  // Twice what a flood takes to use up a slice of that.
  static constexpr Duration kTimeToBind = policy::kSlice / 2;
  static constexpr double kClose = 0.01;
  // Of the rate. The drive also gets what others write.
  static constexpr double kMostSent = 1.25;

  BytesPerSecond limit_;
  Instant followed_;
  Instant counted_;
  Bytes excess_;
};

}  // namespace fastdrain
