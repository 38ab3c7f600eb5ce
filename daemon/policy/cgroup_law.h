// For a drive paced by io.max, which releases a burst of 100 ms or more at once; see lumps.h.
//
// No rate avoids those bursts, so the drive only has to finish one before the next comes:
//
//     rate = 0.92 * speed
//
// Slow flushes show the speed, as bytes flushed / time in flushes, and so does a standing queue.
// While neither does, the rate grows: it doubles every 50 ms until it first has to fall. From then
// on it grows once in three bursts, slowly at first, as a buffer hides an overshoot. Quick flushes
// understate the speed, so they only bound the growth.
//
// At 0.92 a queue would take seconds to drain, so the rate is halved while one stands.
#pragma once

#include "daemon/policy/lumps.h"
#include "daemon/policy/standing_queue.h"

namespace fastdrain::policy {

struct CgroupLaw {
  struct Tuning {
    double share = 0.92;          // leaves commits a gap after each burst
    double least_growth = 0.004;  // in the first period after a standing queue
    double most_growth = 0.08;    // each period's is half as much again as the last, up to this
    Bytes least_flush = 1_MiB;    // a smaller flush shows the baseline latency, and not the speed
    Duration slow_flush = kSlice / 4;  // so may a period without one this slow
    StandingQueue::Tuning queue{};
  };

  BytesPerSecond rate{};
  bool has_fallen = false;
  double growth = 0;  // of the last period
  Totals period{};
  Sample flushed{};  // the period's flushes of bulk data, and the slowest's latency
  StandingQueue queue{};
  BytesPerSecond in_force{};  // the rate, or half of it

  Decision update(const Params& params, const Tuning& own, const Sampler& drive) {
    const Bytes grain = drive.chunk > Bytes{} ? drive.chunk : kLargestBio;
    if (drive.flooded) period = period + drive.tick;
    if (const auto& flush = drive.flush; flush && flush->bytes >= own.least_flush)
      flushed = {std::max(flushed.latency, flush->latency), flushed.bytes + flush->bytes,
                 flushed.span + drive.tick.flushes.sum};
    if (const auto speed = queue.update(params, own.queue, drive, in_force, grain)) {
      *this = {.rate = *speed * own.share, .has_fallen = true, .queue = queue};
    } else if (!queue.stands &&
               period.span >= (has_fallen ? 3 * drive.seen.pacer.lump : kSlice / 2) &&
               period.written - drive.unflushed() >= std::max(grain / 2, own.least_flush)) {
      end_period(own);
    }
    const bool long_flush =
        drive.seen.flush_pending_since && drive.unflushed() > std::max(grain * 2, rate * kSlice);
    in_force = rate * (long_flush || queue.stands ? 0.5 : 1);
    return {.pace = Pace{in_force, kLargestBio, kLargestBio},
            .flush = drive.unflushed() >= own.least_flush};
  }

  void end_period(const Tuning& own) {
    const bool measured = flushed.latency >= own.slow_flush;
    growth = std::clamp(growth * 1.5, own.least_growth, own.most_growth);
    BytesPerSecond most =
        std::min(rate, period.throughput()) * (has_fallen && !measured ? 1 + growth : 2);
    if (flushed.span > 0s)
      most = std::min(most, std::max(flushed.rate(), rate * (1 + own.most_growth)));
    const BytesPerSecond wanted = measured ? flushed.rate() * own.share : std::max(rate, most);
    has_fallen |= measured && flushed.rate() < rate;
    rate = std::clamp(wanted, rate * 0.5, std::max(rate, most));
    period = {};
    flushed = {};
  }
};

}  // namespace fastdrain::policy
