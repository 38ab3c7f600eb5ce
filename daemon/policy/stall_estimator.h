// Learns a drive's buffer from the latency of plain writes.
//
// A write completes as soon as it is in the buffer, so writes slow down only once that is full.
// From then on they complete at the drain rate. This is all that can be seen of a drive that is
// protected against power loss, or of one that nobody flushes.
#pragma once

#include "daemon/policy/baseline.h"
#include "daemon/policy/types.h"

namespace fastdrain::policy {

class StallEstimator {
 public:
  // `drain_rate` is the best guess from elsewhere.
  void update(const Observation& last, const Observation& now, BytesPerSecond drain_rate);

  void assume_capacity(Bytes capacity) { capacity_ = capacity; }

  [[nodiscard]] bool stalled() const { return stalled_; }
  // Empty until the buffer has been full once.
  [[nodiscard]] std::optional<BytesPerSecond> sustained_rate() const { return sustained_; }
  [[nodiscard]] Bytes capacity() const { return capacity_; }
  [[nodiscard]] Bytes fill() const { return fill_; }
  [[nodiscard]] Duration unloaded_latency() const { return unloaded_.value(); }

 private:
  void track_fill(Bytes written, Duration span, BytesPerSecond drain_rate);

  Baseline unloaded_;
  bool stalled_ = false;
  std::optional<BytesPerSecond> sustained_;
  BytesPerSecond long_average_;
  Bytes capacity_;
  Bytes fill_;
  bool was_empty_ = true;
};

// Moves `average` towards `sample` as a first-order filter with time constant `memory` would.
inline BytesPerSecond smoothed(BytesPerSecond average, BytesPerSecond sample, Duration span,
                               Duration memory) {
  return average + (sample - average) * (to_seconds(span) / to_seconds(span + memory));
}

}  // namespace fastdrain::policy
