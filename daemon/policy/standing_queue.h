// Tells from the writes alone that a drive has fallen behind the bursts of io.max, and its speed.
//
// Write latency does not show the speed, as it depends on how a burst was split. But while the
// queue never empties, the drive works without a pause, and its throughput is its speed.
//
// Every burst queues for a while. A queue stands if writes take one and a half bursts, or if over
// four bursts or more the drive completed clearly less than it was granted. The law then halves its
// rate, and the queue is gone once the drive gets no more than that.
#pragma once

#include "daemon/policy/sampler.h"

namespace fastdrain::policy {

struct StandingQueue {
  struct Tuning {
    Duration least_burst = 25ms;  // a fast drive's bursts are too short to judge one by one
    double long_wait = 1.5;       // in bursts
    int bursts_to_judge = 4;
    double least_kept = 0.94;  // of what was granted; within one step of growth, or none would show
    double draining = 1.75;    // the same at half the rate, until the queue is gone
  };

  Totals busy{};    // since the drive last kept up
  Bytes granted{};  // in that time
  bool stands = false;

  // `in_force` was the rate during the tick, and `grain` is the most that io.max passes whole.
  // Returns the drive's speed, if this tick has shown it.
  std::optional<BytesPerSecond> update(const Params& params, const Tuning& own,
                                       const Sampler& drive, BytesPerSecond in_force, Bytes grain) {
    busy = busy + drive.tick;
    granted += in_force * drive.tick.span;
    if (!drive.flooded) *this = {};
    // Until a sample of writes is complete, a pause cannot be told from a slow write.
    const auto& writes = drive.writes;
    if (!writes) return std::nullopt;
    if (!drive.writes_queue(params) || writes->span > writes->latency + 2 * params.look) {
      *this = {};
      return std::nullopt;
    }
    const BytesPerSecond speed = busy.throughput();
    const Duration burst = std::max(grain / std::max(speed, params.least_rate), own.least_burst);
    if (busy.span >= burst && writes->latency > scaled(burst, own.long_wait)) {
      stands = true;
      return speed;
    }
    if (busy.span < own.bursts_to_judge * burst) return std::nullopt;
    const double kept = busy.written.real() / std::max(granted.real(), 1.0);
    // A small shortfall that the writes' latency does not show may be the jitter of io.max's timer.
    const Duration behind = (granted - busy.written) / std::max(speed, params.least_rate);
    if (kept < own.least_kept && behind < own.least_burst && busy.writes.mean() < behind)
      return std::nullopt;
    // The drive can get more than is granted only from a queue, which may also be in the kernel.
    *this = {.stands = kept < own.least_kept || (stands && kept > own.draining)};
    return kept < own.least_kept ? std::optional(speed) : std::nullopt;
  }
};

}  // namespace fastdrain::policy
