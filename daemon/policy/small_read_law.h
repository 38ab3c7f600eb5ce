// For floods of small reads, which use up a drive's operations and not its bandwidth.
//
// Small reads are what databases wait for, and a window costs each of them a lock. So they get one
// only while they queue in a drive that is slow enough for that cost not to matter:
//
//     on:   the drive has 8 or more in it, for over 4 ms each
//     off:  fewer than half of them wait for the window
//     never at over 16,000 a second, or unless they outnumber writes by four to one
//
// ReadLaw sizes the window. A hard disk gets none, since it seeks less with a long queue.
#pragma once

#include "daemon/policy/read_law.h"
#include "fastdrain/module_abi.h"

namespace fastdrain::policy {

class SmallReadLaw {
 public:
  // `tick` went through the window since the last call. Returns that window, or 0 for none.
  Bytes update(const ReadConditions& seen, const Reads& tick) {
    windowed_ = {windowed_.pieces + tick.pieces, {}, windowed_.waits + tick.waits};
    if (seen.now - began_.now >= (limits_ ? kParams.linger : kLeastTime)) {
      limits_ = is_flooded(seen);
      began_ = seen;
      windowed_ = {};
    }
    return limits_ ? law_.update(seen, tick).window : Bytes{};
  }

  // Whether the window may have to change by the next tick.
  [[nodiscard]] bool busy(Instant now) const { return limits_ || law_.busy(now); }

 private:
  static constexpr Bytes kSmall{FASTDRAIN_SMALL_REQUEST};
  static constexpr Duration kLeastTime = 30ms;
  static constexpr int kCrowd = 8;
  static constexpr Duration kSlow = 4ms;
  static constexpr int kReadsPerWrite = 4;  // with fewer, it is the writes that they wait for
  static constexpr double kMostPerSecond = 16'000;

  [[nodiscard]] bool is_flooded(const ReadConditions& seen) const {
    const Duration span = seen.now - began_.now;
    const Latencies reads = seen.reads - began_.reads;
    if (seen.seeks || static_cast<double>(reads.count) > kMostPerSecond * to_seconds(span) ||
        reads.count < kReadsPerWrite * (seen.writes - began_.writes))
      return false;
    if (limits_ && windowed_.waits * 2 > windowed_.pieces) return true;
    return seen.read - began_.read <= kSmall * reads.count && reads.mean() > kSlow &&
           reads.sum >= kCrowd * span;
  }

  ReadLaw law_{kSmall};
  bool limits_ = false;
  ReadConditions began_;  // as the present round did
  Reads windowed_;        // in that round
};

}  // namespace fastdrain::policy
