// The control loop for one drive: congestion control for writeback.
//
// The goal is a buffer that is nearly empty and dies that never idle. So bulk data is fed at the
// rate at which the buffer drains, less what others write, and faster or slower in proportion to
// how far the queue is from a small target. Rate and queue come from the drive's own report, or
// else from FlushEstimator. Where flushes tell nothing, the buffer may fill, and a window on the
// bytes in flight keeps other requests from queueing behind it; StallEstimator sizes that window.
//
// Every size is a time multiplied by the learned rate, so nothing here is tuned to one drive.
#pragma once

#include "daemon/policy/flush_estimator.h"
#include "daemon/policy/stall_estimator.h"

namespace fastdrain::policy {

struct Settings {
  Policy policy = Policy::kPace;
  std::optional<Duration> latency_target;  // for one flush; by default from the unloaded latency
};

class Controller {
 public:
  Decision step(const Settings& settings, const Observation& now);

  // A first guess, before the first step. It is checked like any other.
  void start_from(const Learned& learned);
  // Empty until the drive has been paced for long enough to test the rate.
  [[nodiscard]] std::optional<Learned> learned() const;

  [[nodiscard]] const BufferState& buffer() const { return buffer_; }
  [[nodiscard]] Duration unloaded_flush_latency() const { return flushes_.unloaded_latency(); }

 private:
  void learn(const Observation& last, const Observation& now);
  void update_buffer_state(const Observation& now);
  void update_rest(const Observation& now);
  [[nodiscard]] bool flushes_matter(const Observation& now) const;
  [[nodiscard]] bool draining(Instant now) const;
  [[nodiscard]] bool wants_flush(const Observation& now) const;
  [[nodiscard]] Bytes step_size() const;
  // The share of the drain rate that bulk writers get.
  [[nodiscard]] double smooth_share() const;
  [[nodiscard]] double lumpy_share(Duration lump) const;
  [[nodiscard]] Pace pace(const Observation& now) const;

  FlushEstimator flushes_;
  StallEstimator stalls_;
  BufferState buffer_;
  std::optional<Observation> last_;  // its span of flushes is not valid
  BytesPerSecond unmetered_;
  std::optional<BytesPerSecond> rate_before_growth_;  // while it grows unchecked by flushes
  Bytes overhang_;                                    // of the largest recent piece, beyond a step
  std::optional<Instant> last_metered_;
  Instant drain_began_;
  std::optional<Instant> last_traffic_;
  Duration time_paced_{};

  bool resting_ = false;
  std::optional<Instant> rest_began_;
  size_t samples_before_rest_ = 0;
  int64_t flushes_in_rest_ = 0;
};

}  // namespace fastdrain::policy
