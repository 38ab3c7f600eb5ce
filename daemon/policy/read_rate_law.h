// For floods of reads without the module, where the only means is a limit on their bytes a second.
//
//     open:     no limit, until the throughput of two rounds agrees within 10 %: that is `speed`
//     draining: rate = speed / 2, for twice the mean wait, which empties the drive's queue
//     limited:  rate = 0.92 * speed * 2^((time since then / 16 s)^4)
//
// When waits have doubled for two rounds, the rate has met the drive's speed, and the curve starts
// again from the throughput. If that is less than before, the drive has changed, and it opens.
//
// A limit that has not cut the waits by a third within a second is lifted for `yield_time`: the
// readers were not what anybody waited for.
#pragma once

#include "daemon/policy/params.h"
#include "daemon/policy/statistics.h"

namespace fastdrain::policy {

class ReadRateLaw {
 public:
  static constexpr Duration kRound = 100ms;

  // Takes what the readers got, and the others' waits, in a round that ends now. Returns the limit.
  std::optional<BytesPerSecond> update(Instant now, BytesPerSecond throughput,
                                       const Latencies& waits, double floor) {
    if (now < yields_until_) return std::nullopt;
    if (!limited_) {
      open_ = open_ + waits;
      const BytesPerSecond before = std::exchange(speed_, throughput);
      if (throughput < kLeastFlood) open_ = {};
      if (open_.count == 0 || std::abs(before / throughput - 1) > kAgreement) return std::nullopt;
      speed_ = (before + throughput) * 0.5;
      limited_ = curve_began_ = now + std::min(2 * open_.mean(), kParams.memory);
    } else if (now - *limited_ > kRound) {
      judge(now, throughput, waits, now - *limited_);
    }
    if (!limited_) return std::nullopt;
    if (now < *limited_) return speed_ * std::max(0.5, floor);
    const double age = std::min(to_seconds(now - curve_began_) / to_seconds(kDoublingTime), 1.5);
    return speed_ * (std::max(kShare, floor) * std::exp2(std::pow(age, 4)));
  }

 private:
  static constexpr double kShare = 0.92;
  static constexpr double kAgreement = 0.1;
  static constexpr double kWorthwhile = 2.0 / 3;
  static constexpr Duration kDoublingTime = 16s;
  static constexpr BytesPerSecond kLeastFlood = 2_MBps;

  void judge(Instant now, BytesPerSecond throughput, const Latencies& waits, Duration limited_for) {
    if (limited_for < kParams.memory) {
      under_limit_ = under_limit_ + waits;
      return;
    }
    if (under_limit_.mean() > scaled(open_.mean(), kWorthwhile))
      return start_over(now + kParams.yield_time);
    if (waits.count > 0)
      slow_rounds_ = waits.mean() > 2 * under_limit_.mean() ? slow_rounds_ + 1 : 0;
    if (slow_rounds_ < 2) return;
    if (throughput < speed_ * (kShare - kAgreement)) return start_over(now);
    speed_ = std::max(speed_, throughput);
    curve_began_ = now;
    slow_rounds_ = 0;
  }

  void start_over(Instant when) {
    *this = {};
    yields_until_ = when;
  }

  BytesPerSecond speed_;
  std::optional<Instant> limited_;
  Instant curve_began_;
  Instant yields_until_;
  Latencies open_;
  Latencies under_limit_;
  int slow_rounds_ = 0;
};

}  // namespace fastdrain::policy
