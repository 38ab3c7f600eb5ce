// For a drive paced by io.max, which releases a burst of 100 ms or more at once; see lumps.h.
//
// No rate avoids those bursts, so the drive only has to finish one before the next comes. Its speed
// shows in how long it is busy with them. Once in three bursts:
//
//     speed = bytes flushed / time in flushes, or a burst / (2 * mean write latency) if that is
//     less rate  = 0.92 * speed, within 1/2 to 4 times what it was
//
// Without flushes, a buffer hides an overshoot. So once the rate has had to fall, it grows slowly.
#pragma once

#include "daemon/policy/lumps.h"
#include "daemon/policy/sampler.h"

namespace fastdrain::policy {

struct CgroupLaw {
  struct Tuning {
    double share = 0.92;  // leaves commits a gap after each burst
    double slow_growth = 1.08;
  };

  BytesPerSecond rate{};
  bool has_fallen = false;
  Totals period{};
  Sample flushed{};  // the period's flushes of bulk data

  Decision update(const Tuning& own, const Sampler& drive) {
    const bool flushes = drive.seen.write_cache;
    if (drive.flooded) period = period + drive.tick;
    if (drive.flush && drive.flush->bytes >= 1_MiB)
      flushed = {.bytes = flushed.bytes + drive.flush->bytes,
                 .span = flushed.span + drive.tick.flushes.sum};
    if (period.span >= 3 * drive.seen.pacer.lump &&
        (flushes ? flushed.bytes : period.written) >= kLargestBio) {
      const Bytes burst = std::max(kLargestBio, period.throughput() * kSlice);
      const BytesPerSecond by_writes = burst / std::max(2 * period.writes.mean(), 1ns);
      const BytesPerSecond speed = flushes ? std::min(flushed.rate(), by_writes) : by_writes;
      const BytesPerSecond most =
          std::min(rate, period.throughput()) * (has_fallen && !flushes ? own.slow_growth : 4);
      *this = {std::clamp(speed * own.share, rate * 0.5, std::max(rate, most)),
               has_fallen || speed < rate};
    }
    return {.pace = Pace{rate, kLargestBio, kLargestBio}, .flush = drive.unflushed() >= 1_MiB};
  }
};

}  // namespace fastdrain::policy
