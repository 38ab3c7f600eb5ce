// For a drive whose buffer nobody waits for: protected flash, a cloud volume, or any with readers.
//
// Latency stays flat until the buffer or the token bucket runs out, and then jumps: the knee. So
// this stays just below the saturated rate, and returns to the knee only to measure it again.
//
//     trial:   only the window binds, until two measurements of `saturated` agree within 4 %
//              and writes are slow, which shows that the drive is the limit and not the writer
//     cruise:  rate = 0.97 * saturated * 2^((time since the trial / 16 s)^4),
//              until the mean write latency is twice its baseline in three samples in a row
//
// If that comes soon, slowing down has not helped, and the next trial is twice as long. A drive
// without a knee thus spends nearly all its time under the window alone.
#pragma once

#include "daemon/policy/sampler.h"

namespace fastdrain::policy {

struct QueueLaw {
  struct Tuning {
    double share = 0.97;
    double open = 4;               // times `saturated`, so that only the window binds
    double agreement = 0.04;       // a trial of 32 chunks is no more exact
    Duration least_trial = 15ms;   // three ticks
    Duration doubling_time = 16s;  // meets the knee every 8 s, for under 1 % of the time
    Duration chunk_time = 8ms;     // at most 250 requests a second, which any cloud volume allows
  };

  BytesPerSecond saturated{};
  Duration trial_time{};
  Sample trial{};
  Instant cruise_begins{};  // unset during a trial; until then the trial's queue drains
  int late = 0;

  static Bytes chunk(const Params& params, const Tuning& own, BytesPerSecond rate) {
    return std::max(chunk_for(rate * own.chunk_time, params.least_chunk, params.operation),
                    chunk_for(rate * (params.wake_up / 2), {}, params.whole_chunk));
  }

  Decision update(const Params& params, const Tuning& own, const Sampler& drive,
                  BytesPerSecond throughput) {
    const Instant now = drive.seen.now;
    const Bytes chunk = QueueLaw::chunk(params, own, std::min(saturated, throughput));
    const auto& writes = drive.writes;
    if (writes && now > cruise_begins) late = drive.writes_queue(params) ? late + 1 : 0;
    if (!drive.flooded) {
      *this = {saturated};
    } else if (cruise_begins != Instant{} && late >= 3) {  // a stall spoils two samples at most
      trial_time = now - std::exchange(cruise_begins, {}) < params.memory ? trial_time * 2 : 0s;
    } else if (cruise_begins == Instant{} && writes && (drive.seen.pacer.backlogged || late > 0)) {
      trial_time = std::clamp(trial_time, own.least_trial, params.memory);
      trial = {writes->latency, trial.bytes + writes->bytes, trial.span + writes->span};
      if (trial.span >= trial_time && (trial.bytes >= chunk * 32 || trial.span >= params.linger)) {
        // With chunks too small for its rate, a trial may have met only the limit on operations.
        const bool sized =
            chunk >= std::min(QueueLaw::chunk(params, own, trial.rate()), params.operation);
        const bool agrees =
            sized && late > 0 && std::abs(trial.rate() / saturated - 1) < own.agreement;
        const Duration draining = 4 * writes->latency + trial.span / 8;
        *this = {std::max(trial.rate(), params.least_rate), scaled(trial_time, agrees ? 1 : 1.5)};
        if (agrees) cruise_begins = now + draining;
      }
    }
    const double age = to_seconds(now - cruise_begins) / to_seconds(own.doubling_time);
    const double cruise = age < 0 ? 0.5 : own.share * std::exp2(std::pow(std::min(age, 2.0), 4));
    const double gain = cruise_begins == Instant{} ? own.open : std::min(cruise, own.open);
    return {.pace = Pace{saturated * gain, chunk, drive.window(params, saturated, chunk), true}};
  }
};

}  // namespace fastdrain::policy
