// Learns how fast a drive drains its buffer, and how much is queued there, from cache flushes.
//
// A flush completes when all that came before it is in flash. So its latency, less the unloaded
// one, is the queue at that moment, in time. Between flushes the queue is carried forward as a
// fluid: bytes acknowledged go in, and the drain rate takes them out. Each flush then corrects
// both the queue and the rate, as in an alpha-beta filter. Two cases are too far off for that:
//
//  - A very late flush shows a drive that was busy all along, so the bytes that it covered, over
//    the time since the flush before it, are the drain rate. That is taken at once.
//  - A run of flushes that find no queue while we send all we may shows only that the drive is
//    faster than we think. The rate then grows exponentially, as in TCP's slow start.
#pragma once

#include "daemon/policy/baseline.h"
#include "daemon/policy/types.h"

namespace fastdrain::policy {

class FlushEstimator {
 public:
  // `resting`: bulk writers are all but stopped, so that flushes show the unloaded latency.
  void update(const Observation& last, const Observation& now, bool resting);
  // For what is learned in other ways.
  void set_rate(BytesPerSecond rate);
  void assume_unloaded_latency(Duration latency) { unloaded_.add(latency); }
  // How much longer than a step the largest pieces keep the drive busy.
  void set_overhang(Duration overhang) { overhang_ = overhang; }
  void forget_queue() { queued_ = {}; }
  void set_latency_target(std::optional<Duration> target) { latency_target_ = target; }

  [[nodiscard]] BytesPerSecond rate() const { return rate_; }
  [[nodiscard]] Bytes queued(const Observation& now) const;
  [[nodiscard]] Duration unloaded_latency() const;
  // The queue to aim for, in time: enough that no die runs dry.
  [[nodiscard]] Duration allowed_delay() const;
  // Whether the unloaded latency is unknown or in doubt, so that a rest would be worth its cost.
  [[nodiscard]] bool wants_rest(Instant now) const;
  [[nodiscard]] size_t unloaded_samples() const { return unloaded_.count(); }
  [[nodiscard]] Instant last_flush() const { return previous_.done; }

 private:
  void learn_unloaded_latency(const FlushSample& flush, bool resting);
  void correct(const FlushSample& flush, const Observation& now);
  BytesPerSecond median_with(BytesPerSecond measured);
  void probe(const FlushSample& flush, Duration delay);

  // Slower than any drive worth pacing, so that the first guess overflows none.
  BytesPerSecond rate_ = 8_MBps;
  Bytes queued_;
  Baseline unloaded_;
  Duration fastest_ = Duration::max();
  std::optional<Duration> latency_target_;
  Duration lump_{};
  Duration overhang_{};

  FlushSample previous_{};
  Instant busy_since_;  // when data began to arrive after `previous_`
  Instant last_metered_;
  Instant last_unloaded_;
  Instant last_very_late_;
  std::array<BytesPerSecond, 3> measured_{};  // by the latest very late flushes, under lumps
  int clear_run_ = 0;
  BytesPerSecond peak_;  // since the last rest
};

}  // namespace fastdrain::policy
