#include "daemon/policy/stall_estimator.h"

namespace fastdrain::policy {
namespace {

// Writes are stalled when they take this much longer than twice their unloaded latency.
constexpr Duration kStallDelay = 500us;
// A few flash programs: long enough to smooth their beat, short enough to follow a collapse.
constexpr Duration kStalledMemory = 40ms;
// Longer than a buffer can absorb a flood, so the average over it is nearly all drain.
constexpr Duration kLongMemory = 3s;
// Traffic this far below the drain rate does not queue.
constexpr double kLightShare = 0.1;

}  // namespace

void StallEstimator::update(const Observation& last, const Observation& now,
                            BytesPerSecond drain_rate) {
  const Duration span = now.now - last.now;
  const Bytes written = now.written - last.written;
  const BytesPerSecond delivered = written / span;
  const BytesPerSecond known = sustained_.value_or(drain_rate);
  const int64_t writes = now.writes - last.writes;
  long_average_ = smoothed(long_average_, delivered, span, kLongMemory);

  if (writes > 0) {
    const Duration latency = (now.write_time - last.write_time) / writes;
    if (!stalled_ && fill_ == Bytes{} && delivered < known * kLightShare) unloaded_.add(latency);
    const bool was_stalled = stalled_;
    stalled_ = latency > 2 * unloaded_.value() + kStallDelay;
    // The look in which a stall begins also holds bytes that the buffer absorbed.
    if (stalled_ && was_stalled) {
      sustained_ = smoothed(sustained_.value_or(delivered), delivered, span, kStalledMemory);
    }
  } else if (span > kStalledMemory) {
    stalled_ = false;
  }
  if (sustained_ && !stalled_) sustained_ = std::max(*sustained_, long_average_);
  track_fill(written, span, sustained_ ? std::min(*sustained_, drain_rate) : drain_rate);
}

void StallEstimator::track_fill(Bytes written, Duration span, BytesPerSecond drain_rate) {
  fill_ = std::max(fill_ + written - drain_rate * span, {});
  if (stalled_) {
    if (was_empty_ && fill_ >= 1_MiB) capacity_ = fill_;
    if (capacity_ > Bytes{}) fill_ = capacity_;
    was_empty_ = false;
  } else if (fill_ == Bytes{}) {
    was_empty_ = true;
  }
}

}  // namespace fastdrain::policy
