// For a drive with a volatile cache, where a commit waits for everything in the buffer.
//
//     queue = flush latency - baseline
//     queue <= target:  rate = drain *= 1 + 0.002 * 1.5^(recent flushes with half that at most)
//     queue >  target:  rate = drain * (1 - queue / (50 ms + 4 * target))
//     twice in a row:   drain -> bytes flushed / time between flushes, or the throughput if more
//
// A chunk that takes over 2 ms adds to the baseline, since a flush can meet one at any rate.
// One that takes over 12 ms is a burst, whose flush shows a speed that `drain` need not be below.
//
// As in CoDel, only a standing queue shows saturation: one slow flush may have met a pause of the
// drive. A flush that takes twice as long as is usual is late, and brakes the flood until one is
// not. Two in a row set `drain` outright. When it has fallen by a fifth, the baseline may have
// risen instead, as at the end of an SLC cache. So the baseline is probed: eight flushes at half
// the rate.
#pragma once

#include "daemon/policy/sampler.h"

namespace fastdrain::policy {

struct FlushLaw {
  struct Tuning {
    double target_share = 0.125;    // of the baseline; a commit can wait for two flushes
    Duration least_target = 750us;  // timers and interrupts jitter by nearly as much
    Duration chunk_time = 1ms;      // a commit's write may wait for one chunk
    Duration memory = 100ms;        // of the drain rate: several commits
    Duration drain_time = 50ms;     // over two commits, or the loop rings
    double growth = 0.002;          // a step that no commit notices
    int most_clear = 12;            // which makes the largest step a quarter
    Duration growth_time = 20ms;    // flushes that come more often share one step
    int growth_chunks = 8;          // or those of so many chunks, which an overshoot needs to show
    double window_share = 0.25;     // of a usual flush: some drives block writes during one
    int probes = 8;                 // enough to meet each type of flash page
    double probe_margin = 1.0625;   // so few may read low, which would starve the flood
    double burst_share = 0.9;       // of the speed that one burst shows, as flash pages differ
    int spacing = 16;               // baselines between our own flushes, but at most as many ticks

    [[nodiscard]] Duration target(const Settings& settings, Duration baseline) const {
      const Duration usual = scaled(baseline, 1 + target_share);
      return std::max(settings.latency_target.value_or(usual) - baseline, least_target);
    }
  };

  BytesPerSecond drain{};
  int clear = 0;           // grows with each flush that meets no queue, and halves otherwise
  BytesPerSecond peak{};   // since the baseline was last probed
  BytesPerSecond shown{};  // by the latest burst
  History probed{};
  int to_probe = 0;
  Duration queue{};
  int late = 0;
  BytesPerSecond intended{};
  Bytes owed{};  // makes up for a drive that blocks writes now and then, and for others' writes

  // What a flush is measured against.
  struct Yardstick {
    Duration own_time;    // the drive's, for a flush that meets no queue; 0 until known
    Duration chunk_time;  // to store one
    Duration baseline;
    Duration target;
    Duration too_long;
  };

  [[nodiscard]] Yardstick yardstick(const Params& params, const Tuning& own,
                                    const Settings& settings, const Sampler& drive) const {
    const Duration own_time =
        std::max(drive.flush_baseline(), scaled(probed.near_worst(), own.probe_margin));
    // A chunk that could not be split is a queue by itself, which a flush can meet at any rate.
    // So only a longer queue slows the flood, and only a flush that meets none speeds it up.
    const Duration chunk_time = std::min(drive.chunk / std::max({peak, drain, params.least_rate}),
                                         drive.flushes.quantile(1));
    const Duration baseline = own_time + std::max<Duration>(chunk_time - 2 * own.chunk_time, 0s);
    const Duration target = own.target(settings, baseline);
    const Duration usual = std::max(drive.flushes.quantile(0.75), baseline + target);
    return {own_time, chunk_time, baseline, target, 2 * usual + params.look};
  }

  // The flush's bytes were all written after the flush before it was issued.
  void take_burst(const Params& params, const Tuning& own, const Sampler& drive,
                  const Sample& flush, const Yardstick& yard) {
    const Duration earlier_latency = std::max<Duration>(queue + yard.baseline, 0s);
    if (yard.chunk_time <= params.settle_time)
      shown = {};
    else if (flush.bytes * 2 >= drive.chunk)
      shown = flush.bytes / (flush.span + earlier_latency) * own.burst_share;
  }

  void take_flush(const Params& params, const Tuning& own, const Sampler& drive,
                  const Sample& flush, const Yardstick& yard, BytesPerSecond throughput) {
    take_burst(params, own, drive, flush, yard);
    // Behind a long chunk the drive's own time neither shows nor matters.
    if (yard.chunk_time > params.settle_time) to_probe = 0;
    const bool known =
        yard.chunk_time > params.settle_time ||
        std::ssize(drive.idle_flushes.samples) + std::ssize(probed.samples) >= own.probes;
    const bool backlogged = drive.seen.pacer.backlogged;
    const bool stood = std::exchange(queue, flush.latency - yard.baseline) > yard.target;
    late = flush.latency > yard.too_long && yard.baseline > 0s ? late + 1 : 0;
    // A flush at half the rate, or with no baseline, does not show whether the rate has room to
    // grow.
    if (known && to_probe == 0)
      clear =
          queue > yard.target / 2 ? clear / 2 : clear + (flush.span > 2 * own.growth_time ? 2 : 1);
    clear = backlogged && drain < throughput * 2 ? std::min(clear, own.most_clear) : 0;

    if (late > 1) drain = std::min(drain, flush.rate());
    if (late == 0 && to_probe > 0) {
      if (flush.bytes > Bytes{} && --to_probe < own.probes) probed.add(flush.latency);
    } else if (late == 0 && known && backlogged) {
      const Duration step_time = std::max(own.growth_time, own.growth_chunks * yard.chunk_time);
      const double steps = std::min(to_seconds(flush.span) / to_seconds(step_time), 1.0);
      const BytesPerSecond stored = std::max(flush.rate(), std::min(drain, throughput));
      if (flush.latency <= yard.own_time + yard.target)
        drain = drain * (1 + steps * own.growth * std::pow(1.5, clear));
      else if (stood && queue > yard.target)
        drain = smoothed(drain, stored, flush.span, own.memory);
    }
    drain = std::max({std::min(drain, throughput * 2), shown, params.least_rate});
    peak = std::max(peak, std::min(drain, throughput));
    const bool fell = drain < peak * 0.8;
    if (fell) clear = own.most_clear;
    if (fell || (!known && to_probe == 0 && probed.samples.empty()))
      *this = {.drain = drain, .clear = clear, .to_probe = own.probes + 1, .late = late};
  }

  Decision update(const Params& params, const Tuning& own, const Settings& settings,
                  const Sampler& drive, BytesPerSecond throughput) {
    const Yardstick yard = yardstick(params, own, settings, drive);
    if (drive.flush && drive.flooded)
      take_flush(params, own, drive, *drive.flush, yard, throughput);

    // Nothing is owed for a time without a flood, during which ticks are rare.
    const bool owes = drive.seen.pacer.backlogged && drive.tick.span < params.settle_time;
    // Bytes arrive by the chunk, which must not look like an error.
    const Duration settle_time = std::max(params.settle_time, 2 * yard.chunk_time);
    const Bytes most = owes ? drain * settle_time : Bytes{};
    owed = std::clamp(owed + intended * drive.tick.span - drive.tick.written, most * -1, most);
    const double share = 1 - to_seconds(queue > yard.target ? queue : 0s) /
                                 to_seconds(own.drain_time + 4 * yard.target);
    const bool brakes = late > 0 || drive.flush_age() > yard.too_long;
    intended = drain * (brakes ? params.brake : to_probe > 0 ? 0.5 : share);
    const BytesPerSecond rate = std::max(intended + owed / settle_time, drain * params.brake);

    const Bytes chunk =
        chunk_for(std::min(drain, throughput) * own.chunk_time, params.least_chunk, 1_MiB);
    const Duration blocked =
        scaled(std::min(yard.own_time, drive.flushes.quantile(0.5)), own.window_share);
    const Bytes slack = throughput * std::max(blocked, yard.target / 2);
    // Where commits are rare we flush ourselves, and more often while the rate grows fast.
    const int spacing =
        late + to_probe > 0 ? 0 : own.spacing / (clear > own.most_clear / 2 ? 4 : 1);
    return {.pace = Pace{rate, chunk, drive.window(params, drain, chunk) + slack},
            .flush = drive.seen.now - drive.last_flush.done >=
                     spacing * std::clamp(yard.own_time, own.least_target, params.look)};
  }
};

}  // namespace fastdrain::policy
