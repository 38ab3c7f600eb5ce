// Estimates the size and fill of a drive's buffer, from the latency of plain writes.
//
// A write completes as soon as it is in the buffer, so writes slow down only once that is full.
#pragma once

#include "daemon/policy/baseline.h"
#include "daemon/policy/types.h"

namespace fastdrain::policy {

class BufferGauge {
 public:
  void update(const Observation& last, const Observation& now, BytesPerSecond drain_rate);
  void assume_capacity(Bytes capacity) { capacity_ = capacity; }

  // Whether writes waited for room in this look and the one before.
  [[nodiscard]] bool stalled() const { return stalled_looks_ > 1; }
  [[nodiscard]] Bytes capacity() const { return capacity_; }  // 0 until it has been full once
  [[nodiscard]] Bytes fill() const { return fill_; }
  [[nodiscard]] Duration write_latency() const { return unloaded_.near_worst(); }
  // Many drives, and most virtual ones, claim a volatile cache and then answer a flush at once.
  [[nodiscard]] bool flushes_are_free() const;

 private:
  [[nodiscard]] bool is_slow(Duration write) const;
  void weigh_flush(Duration latency);

  Baseline unloaded_;
  Duration latest_write_{};
  size_t free_flushes_ = 0;
  int64_t stalled_looks_ = 0;
  Bytes capacity_;
  Bytes fill_;
  bool was_empty_ = true;
};

}  // namespace fastdrain::policy
