#include "daemon/policy/buffer_gauge.h"

#include "daemon/policy/params.h"

namespace fastdrain::policy {

void BufferGauge::update(const Observation& last, const Observation& now,
                         BytesPerSecond drain_rate) {
  const Duration span = now.now - last.now;
  const Bytes written = now.written - last.written;
  if (const int64_t writes = now.writes - last.writes; writes > 0) {
    const Duration latency = (now.write_time - last.write_time) / writes;
    const bool light = written / span < drain_rate * (1 - kParams.well_below);
    if (stalled_looks_ == 0 && fill_ == Bytes{} && light) unloaded_.add(latency);
    const bool slow = latency > 2 * unloaded_.near_worst() + kParams.least_queue / 2;
    stalled_looks_ = slow ? stalled_looks_ + 1 : 0;
  } else if (span > kParams.least_span) {
    stalled_looks_ = 0;
  }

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
