// For a drive paced by io.max, which releases a burst of 100 ms or more at once; see lumps.h.
//
// No rate avoids those bursts, so the drive only has to finish one before the next comes. Its speed
// shows in how long it is busy with them:
//
//     speed = min(bytes flushed / time in flushes, burst / (2 * mean write latency))
//     rate  = 0.92 * speed, within 1/2 to 4 times what it was
//
// That is done after each burst until the rate first has to fall, and then once in three. From
// then on the rate grows slowly unless a flush has shown the speed, as a buffer hides an overshoot.
// Quick flushes understate the speed, so they only bound the rate's growth.
//
// At 0.92 a queue would take seconds to drain, so the rate is halved while two bursts are in it.
#pragma once

#include "daemon/policy/lumps.h"
#include "daemon/policy/sampler.h"

namespace fastdrain::policy {

struct CgroupLaw {
  struct Tuning {
    double share = 0.92;  // leaves commits a gap after each burst
    double slow_growth = 1.08;
    Bytes least_flush = 1_MiB;  // a smaller flush shows the baseline latency, and not the speed
    Duration slow_flush = kSlice / 4;  // so may a period without one this slow
  };

  BytesPerSecond rate{};
  bool has_fallen = false;
  Totals period{};
  Sample flushed{};  // the period's flushes of bulk data, and the slowest's latency

  Decision update(const Tuning& own, const Sampler& drive) {
    const Bytes grain = drive.chunk > Bytes{} ? drive.chunk : kLargestBio;
    if (drive.flooded) period = period + drive.tick;
    if (const auto& flush = drive.flush; flush && flush->bytes >= own.least_flush)
      flushed = {std::max(flushed.latency, flush->latency), flushed.bytes + flush->bytes,
                 flushed.span + drive.tick.flushes.sum};
    if (period.span >= (has_fallen ? 3 * drive.seen.pacer.lump : kSlice) &&
        period.written - drive.unflushed() >= std::max(grain / 2, own.least_flush)) {
      const Bytes burst = std::max(grain, period.throughput() * kSlice);
      BytesPerSecond speed = burst / std::max(2 * period.writes.mean(), 1ns);
      const bool measured = flushed.latency >= own.slow_flush;
      if (measured) speed = std::min(speed, flushed.rate());
      BytesPerSecond most =
          std::min(rate, period.throughput()) * (has_fallen && !measured ? own.slow_growth : 4);
      if (flushed.span > 0s)
        most = std::min(most, std::max(flushed.rate(), rate * own.slow_growth));
      *this = {std::clamp(speed * own.share, rate * 0.5, std::max(rate, most)),
               has_fallen || speed < rate};
    }
    const bool queued =
        drive.seen.flush_pending_since && drive.unflushed() > std::max(grain, rate * kSlice) * 2;
    return {.pace = Pace{rate * (queued ? 0.5 : 1), kLargestBio, kLargestBio},
            .flush = drive.unflushed() >= own.least_flush};
  }
};

}  // namespace fastdrain::policy
