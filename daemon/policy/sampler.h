// Turns running totals into what happened in one tick, and keeps the drive's baseline latencies.
#pragma once

#include "daemon/policy/params.h"
#include "daemon/policy/statistics.h"
#include "fastdrain/bpf_records.h"

namespace fastdrain::policy {

struct Sampler {
  Observation seen{};              // the latest; its span of flushes lasts only for this tick
  Totals tick{};                   // since the one before
  std::optional<Sample> flush{};   // the latest, if one completed in this tick
  std::optional<Sample> writes{};  // their mean, once there are enough
  bool flooded = false;            // bulk data has been metered lately

  Instant last_metered{};
  FlushSample last_flush{};
  Totals unsampled{};
  History flushes{};
  History idle_flushes{};
  bool flushes_are_free = false;
  Duration write_latency{};   // of the latest `writes`
  Duration write_baseline{};  // of a chunk that meets no queue
  Bytes chunk{};              // as last sent, which may be more than was asked for

  void update(const Params& params, const Observation& now) {
    const Observation& last = seen.now == Instant{} ? now : seen;
    tick = {now.now - last.now,
            now.written - last.written,
            now.pacer.metered + now.pacer.passed,
            now.waiting == Waiting::kReaders ? now.reads - last.reads : now.commits - last.commits,
            {now.writes - last.writes, now.write_time - last.write_time}};
    seen = now;
    if (seen.pacer.metered > Bytes{} || seen.pacer.backlogged) last_metered = seen.now;
    if (seen.pacer.largest_step > Bytes{}) chunk = seen.pacer.largest_step;
    flooded = last_metered > seen.now - params.linger;
    flush = writes = std::nullopt;
    for (const FlushSample& each : seen.flushes) take_flush(each);
    // Many drives, and most virtual ones, claim a volatile cache and then answer a flush at once.
    const Duration usual = std::max(flush_baseline(), flushes.near_worst());
    flushes_are_free = flushes_are_free ? flushes.quantile(0.5) < 4 * params.free_flush
                                        : usual > 0s && usual < params.free_flush;
    seen.write_cache &= !flushes_are_free;

    unsampled = flooded ? unsampled + tick : Totals{};
    if (seen.pacer.metered == Bytes{} || unsampled.writes.count < 2) return;
    writes = {unsampled.writes.mean(), unsampled.written, unsampled.span};
    write_latency = std::exchange(unsampled, {}).writes.mean();
    // The least seen lately. It may double within a minute, in case the drive has changed.
    const Duration aged = scaled(write_baseline, 1 + to_seconds(tick.span) / 60);
    write_baseline = aged > 0s ? std::min(aged, write_latency) : write_latency;
  }

  void take_flush(const FlushSample& next) {
    tick.flushes = tick.flushes + Latencies::of(next.latency());
    // Several queues may flush at once, and one that another overtook adds nothing.
    if (next.done <= last_flush.done || next.written_before < last_flush.written_before) return;
    const FlushSample before = std::exchange(last_flush, next);
    if (before.done == Instant{}) return;  // it also covers whatever came before we looked
    const Bytes covered = next.written_before - before.written_before;
    const Sample sum = flush.value_or(Sample{});
    flush = {next.latency(), sum.bytes + covered, sum.span + (next.done - before.done)};
    if (covered == Bytes{} || !next.had_work) return;  // any drive answers that at once
    flushes.add(next.latency());
    // A flush shows the baseline if it stored no more than a commit's data.
    if (!flooded && last_metered < before.issued && covered <= Bytes{FASTDRAIN_FLOOD_PER_SYNC} / 2)
      idle_flushes.add(next.latency());
    // One or two of those may be stalls, as behind mkfs. Far quicker flushes under load show that.
    else if (idle_flushes.samples.size() <= 2 && flushes.samples.size() >= 4 &&
             flush_baseline() > 8 * flushes.quantile(0.75))
      idle_flushes = {{flushes.quantile(0.75)}};
  }

  [[nodiscard]] Duration flush_baseline() const { return idle_flushes.near_worst(); }
  [[nodiscard]] bool met_queue(const Params& params, Duration write) const {
    return write > 2 * write_baseline + params.wake_up / 2;
  }
  [[nodiscard]] bool writes_queue(const Params& params) const {
    return writes && met_queue(params, writes->latency);
  }
  [[nodiscard]] Duration flush_age() const {
    return seen.now - seen.flush_pending_since.value_or(seen.now);
  }
  [[nodiscard]] Bytes unflushed() const {
    return seen.write_cache ? seen.written - last_flush.written_before : Bytes{};
  }
  // The least window that sustains `rate`: two chunks, or twice the bandwidth-delay product.
  [[nodiscard]] Bytes window(const Params& params, BytesPerSecond rate, Bytes chunk) const {
    return std::max(chunk * 2, rate * (2 * write_baseline + params.wake_up));
  }
};

}  // namespace fastdrain::policy
