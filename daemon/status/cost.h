// What pacing costs a drive's floods of writes: for how long they were held, and how long the same
// bytes would have taken at the drive's unpaced speed.
#pragma once

#include <utility>

#include "daemon/policy/controller.h"
#include "daemon/status/report.h"

namespace fastdrain {

class Cost {
 public:
  // After each of the controller's steps.
  void update(const policy::Controller& controller) {
    const policy::Totals& tick = controller.drive.tick;
    const bool backlogged = controller.drive.seen.pacer.backlogged;
    // A flood that had nothing waiting for part of a tick was not slowed by us.
    if (std::exchange(backlogged_, backlogged) && backlogged && tick.span <= policy::kParams.linger)
      unsettled_ = unsettled_ + tick;
    const BytesPerSecond speed = unpaced_speed(controller);
    if (speed.value == 0 || unsettled_.span < policy::kParams.memory) return;
    held_ += unsettled_.span;
    unpaced_ += std::min(unsettled_.written / speed, unsettled_.span);
    unsettled_ = {};
  }

  [[nodiscard]] Report report() const {
    return {{"FloodHeldUSec", static_cast<uint64_t>(held_ / 1us)},
            {"FloodUnpacedUSec", static_cast<uint64_t>(unpaced_ / 1us)}};
  }

 private:
  // 0 while it is being measured. The hint and cgroup laws begin with no measurement.
  static BytesPerSecond unpaced_speed(const policy::Controller& c) {
    const BytesPerSecond measured = c.supervisor.unpaced;
    if (measured.value == 0) return measured;
    if (c.law == policy::Law::kCgroup) return c.cgroup.rate * (1 / c.tuning.cgroup.share);
    return c.law == policy::Law::kHint ? c.buffer().drain_rate : measured;
  }

  bool backlogged_ = false;
  policy::Totals unsettled_;
  Duration held_{};
  Duration unpaced_{};
};

}  // namespace fastdrain
