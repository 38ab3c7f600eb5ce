// For floods of reads without the module, where the only means is a limit on their bytes a second.
//
//     open:     no limit, until the throughput of two rounds agrees within 10 %: that is `speed`
//     draining: rate = speed / 2, for 2.5 times the reads' latency, which empties the drive's queue
//     limited:  rate = 0.92 * speed * 2^((time since then / 16 s)^4)
//
// When waits have doubled for two rounds, the rate has met the drive's speed, and the curve starts
// again from the throughput. If that is less than before, the drive has changed, and it opens.
//
// A limit that has not cut the waits by a third within a second is lifted. If a second try fails
// too, the readers are not what anybody waits for, and are left alone for `yield_time`.
#pragma once

#include "daemon/policy/params.h"
#include "daemon/policy/statistics.h"

namespace fastdrain::policy {

class ReadRateLaw {
 public:
  static constexpr Duration kRound = 100ms;

  // What happened in a round that ends now.
  struct Round {
    Instant now;
    BytesPerSecond throughput;  // of the readers
    Duration read_latency;      // the mean, in the drive
    Latencies waits;            // of the others
  };

  // Returns the limit.
  std::optional<BytesPerSecond> update(const Round& round, double floor) {
    if (round.now < yields_until_) return std::nullopt;
    if (!limited_) {
      const BytesPerSecond before = std::exchange(speed_, round.throughput);
      if (speed_ < kLeastFlood || std::abs(before / speed_ - 1) > kAgreement) return std::nullopt;
      speed_ = (before + speed_) * 0.5;
      limited_ = drained_ = round.now;
    }
    if (round.now <= drained_ + kRound) {
      // A wait is seen only when it ends, so those of the full queue come in now.
      open_ = open_ + round.waits;
      drained_ = std::clamp(*limited_ + scaled(round.read_latency, kDrainingTime), drained_,
                            *limited_ + kLongestDraining);
      curve_began_ = drained_;
    } else {
      judge(round);
    }
    if (!limited_) return std::nullopt;
    if (round.now + kRound / 2 < drained_) return speed_ * std::max(0.5, floor);
    const double age =
        std::clamp(to_seconds(round.now - curve_began_) / to_seconds(kDoublingTime), 0.0, 1.5);
    return speed_ * (std::max(kShare, floor) * std::exp2(std::pow(age, 4)));
  }

 private:
  static constexpr double kShare = 0.92;
  static constexpr double kAgreement = 0.1;
  static constexpr double kWorthwhile = 2.0 / 3;
  static constexpr Duration kDoublingTime = 16s;
  static constexpr BytesPerSecond kLeastFlood = 2_MBps;
  static constexpr double kDrainingTime = 2.5;
  static constexpr Duration kLongestDraining = 3s;

  void judge(const Round& round) {
    if (round.now - drained_ < kParams.memory) {
      under_limit_ = under_limit_ + round.waits;
      return;
    }
    if (under_limit_.mean() >= scaled(open_.mean(), kWorthwhile))
      return start_over(round.now + (failed_ ? kParams.yield_time : 0s), true);
    if (round.waits.count > 0)
      slow_rounds_ = round.waits.mean() > 2 * under_limit_.mean() ? slow_rounds_ + 1 : 0;
    if (slow_rounds_ < 2) return;
    if (round.throughput < speed_ * (kShare - kAgreement)) return start_over(round.now);
    speed_ = std::max(speed_, round.throughput);
    curve_began_ = round.now;
    slow_rounds_ = 0;
  }

  void start_over(Instant when, bool failed = false) {
    *this = {};
    yields_until_ = when;
    failed_ = failed;
  }

  BytesPerSecond speed_;
  std::optional<Instant> limited_;
  Instant drained_;
  Instant curve_began_;
  Instant yields_until_;
  Latencies open_;
  Latencies under_limit_;
  int slow_rounds_ = 0;
  bool failed_ = false;  // the try before this one
};

}  // namespace fastdrain::policy
