#include "daemon/policy/buffer_gauge.h"

#include "daemon/policy/params.h"

namespace fastdrain::policy {

bool BufferGauge::flushes_are_free() const { return free_flushes_ >= kParams.listened_flushes; }

bool BufferGauge::is_slow(Duration write) const {
  return write > 2 * unloaded_.near_worst() + kParams.least_queue / 2;
}

// One that takes no time while writes wait has skipped their queue. One slow one may be chance.
void BufferGauge::weigh_flush(Duration latency) {
  const Duration quick = kParams.least_queue / 2;
  if (latest_write_ > quick && latency < std::min(quick, latest_write_ / 4)) {
    free_flushes_ = std::min(free_flushes_ + 1, 2 * kParams.listened_flushes);
  } else if (latency > kParams.least_queue) {
    free_flushes_ /= 2;
  }
}

void BufferGauge::update(const Observation& last, const Observation& now,
                         BytesPerSecond drain_rate) {
  const Duration span = now.now - last.now;
  const Bytes written = now.written - last.written;
  if (const int64_t writes = now.writes - last.writes; writes > 0) {
    const Duration latency = (now.write_time - last.write_time) / writes;
    latest_write_ = latency;
    const bool light = written / span < drain_rate * (1 - kParams.well_below);
    // Little is written during a stall, too.
    const bool stall = unloaded_.known() && is_slow(latency) && now.pacer.backlogged;
    if (stalled_looks_ == 0 && fill_ == Bytes{} && light && !stall) unloaded_.add(latency);
    stalled_looks_ = is_slow(latency) ? stalled_looks_ + 1 : 0;
  } else if (span > kParams.least_span) {
    stalled_looks_ = 0;
  }
  for (const FlushSample& flush : now.flushes) weigh_flush(flush.latency());

  fill_ = std::max(fill_ + written - drain_rate * span, {});
  if (stalled_looks_ > 0) {
    if (was_empty_ && fill_ >= 1_MiB) capacity_ = fill_;
    if (capacity_ > Bytes{}) fill_ = capacity_;
    was_empty_ = false;
  } else if (fill_ == Bytes{}) {
    was_empty_ = true;
  }
}

}  // namespace fastdrain::policy
