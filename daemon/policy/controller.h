// The control loop for one drive: congestion control for writeback.
//
// The goal is a buffer that is nearly empty and a drive that never idles. So bulk data is fed at
//
//     rate * (1 + (aim - queue) / settle time) - what others write
//
// Rate and queue come from the drive's own report, or else from DriveModel. Where flushes tell
// nothing, the buffer may fill, and a window on the bytes in flight keeps other requests from
// queueing behind it. Modes chooses the aim and the size of the pieces and the window.
#pragma once

#include "daemon/policy/buffer_gauge.h"
#include "daemon/policy/modes.h"

namespace fastdrain::policy {

struct Settings {
  Policy policy = Policy::kPace;
  std::optional<Duration> latency_target;  // for one flush; by default from the drive's own time
  double floor = 0.5;                      // the flood's least share of what the drive can take
};

class Controller {
 public:
  Decision step(const Settings& settings, Observation now);

  // A first guess, before the first step. It is checked like any other.
  void start_from(const Learned& learned);
  // Empty until the drive has been paced for long enough to test the rate.
  [[nodiscard]] std::optional<Learned> learned() const;
  // The same, however little it has been tested.
  [[nodiscard]] Learned estimate() const;
  // What to leave in force, in place of `latest`, while nobody will look at the drive.
  [[nodiscard]] Pace unattended(Pace latest) const;

  [[nodiscard]] const BufferState& buffer() const { return buffer_; }
  [[nodiscard]] Duration unloaded_flush_latency() const { return model_.unloaded().near_worst(); }
  [[nodiscard]] Mode mode() const { return modes_.mode(); }

 private:
  void learn(const Settings& settings, const Observation& last, const Observation& now);
  void update_buffer_state(const Observation& now);
  [[nodiscard]] bool draining(Instant now) const;
  [[nodiscard]] bool wants_flush(const Observation& now, bool free) const;
  [[nodiscard]] bool in_runs(const Observation& now) const;
  [[nodiscard]] Bytes two_runs() const;
  [[nodiscard]] Bytes finest_piece() const;
  [[nodiscard]] Bytes piece() const { return modes_.piece(finest_piece()); }
  [[nodiscard]] Duration least_aim() const;
  [[nodiscard]] Duration aim(const Settings& settings) const;
  [[nodiscard]] BytesPerSecond rate(const Settings& settings, const Observation& now) const;

  DriveModel model_;
  BufferGauge gauge_;
  Modes modes_;
  BufferState buffer_;
  std::optional<Observation> last_;  // its span of flushes is not valid
  bool pacing_ = false;
  double floor_ = 0;
  Bytes overhang_;  // of the largest recent piece, beyond the size that was asked for
  Instant last_metered_ = Instant::min();
  Instant last_traffic_ = Instant::min();
  Instant drain_began_;
  Duration time_paced_{};
};

}  // namespace fastdrain::policy
