// Estimates a drive's throughput, and the size and fill of its buffer, for `switch` and for status.
// A write completes as soon as it is in the buffer, so writes slow down only once that is full.
#pragma once

#include "daemon/policy/sampler.h"

namespace fastdrain::policy {

struct BufferGauge {
  BufferState state{.drain_rate = 8_MBps};  // a guess that is below any drive's
  History light_writes{};
  Duration time_saturated{};
  int slow_ticks = 0;
  bool was_empty = true;

  void update(const Params& params, const Sampler& drive) {
    auto& [reported, capacity, fill, queued, rate, congested] = state;
    reported = drive.seen.report.has_value();
    if (const auto& report = drive.seen.report) {
      state = {true,
               report->capacity,
               report->fill,
               report->queued,
               std::max(report->drain_rate, params.least_rate),
               report->congested};
      return;
    }
    const Totals& tick = drive.tick;
    if (tick.writes.count > 0 && tick.throughput() * 4 < rate && !drive.flooded && fill == Bytes{})
      light_writes.add(tick.writes.mean());
    const bool slow = tick.writes.mean() > 2 * (light_writes.near_worst() + params.wake_up);
    if (tick.writes.count > 0 || tick.span >= params.slow_look)
      slow_ticks = slow ? slow_ticks + 1 : 0;
    if ((drive.seen.pacer.backlogged || slow_ticks > 1) && tick.span <= params.linger) {
      time_saturated += tick.span;
      const Duration memory = std::clamp(time_saturated / 4, params.slow_look, params.memory);
      rate =
          std::max(smoothed(rate, tick.throughput(), tick.span, memory + 4 * drive.seen.pacer.lump),
                   params.least_rate);
    }
    fill = std::max(fill + tick.written - rate * tick.span, {});
    if (slow_ticks > 0 && was_empty && fill >= 1_MiB) capacity = fill;
    was_empty = slow_ticks == 0 && (was_empty || fill == Bytes{});
    if (capacity > Bytes{}) fill = slow_ticks > 0 ? capacity : std::min(fill, capacity);
    congested = capacity > Bytes{} && fill / capacity > (congested ? 0.2 : 0.8);  // as in the paper
  }
};

}  // namespace fastdrain::policy
