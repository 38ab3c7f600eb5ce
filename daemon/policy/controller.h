// The control loop for one drive: congestion control for writeback. See controller.md in the docs.
//
//     observation --> sampler --> supervisor --> off | window | speed probe | law --> decision
#pragma once

#include <functional>

#include "daemon/policy/buffer_gauge.h"
#include "daemon/policy/cgroup_law.h"
#include "daemon/policy/flush_law.h"
#include "daemon/policy/queue_law.h"
#include "daemon/policy/seek_law.h"
#include "daemon/policy/speed_probe.h"
#include "daemon/policy/supervisor.h"

namespace fastdrain::policy {

struct Tuning {
  Params params{};
  Supervisor::Tuning supervisor{};
  FlushLaw::Tuning flush{};
  QueueLaw::Tuning queue{};
  SeekLaw::Tuning seek{};
  CgroupLaw::Tuning cgroup{};
  std::function<void(Pace&)> fault{};  // spoils what the law asks for, to test the supervisor
};

// Plain data, so that a recording can begin at any tick.
struct Controller {
  Tuning tuning{};
  Sampler drive{};
  BufferGauge gauge{};
  Supervisor supervisor{};
  SpeedProbe probe{};
  Law law = Law::kFlush;
  FlushLaw flush{};
  QueueLaw queue{};
  SeekLaw seek{};
  CgroupLaw cgroup{};
  Duration time_paced{};
  Instant flood_began{};
  Instant last_traffic{};

  Decision step(const Settings& settings, const Observation& seen);
  // A first guess, before the first step. It is checked like any other.
  void start_from(const Learned& learned);
  [[nodiscard]] Learned estimate() const {
    return {buffer().drain_rate, unloaded_flush_latency(), buffer().capacity};
  }
  // The estimate, once the drive has been paced for long enough to test it.
  [[nodiscard]] std::optional<Learned> learned() const;
  // What to leave in force, in place of `latest`, while nobody will look at the drive.
  [[nodiscard]] Pace unattended(Pace latest) const;
  [[nodiscard]] const BufferState& buffer() const { return gauge.state; }
  [[nodiscard]] Duration unloaded_flush_latency() const { return drive.flush_baseline(); }
  [[nodiscard]] Mode mode() const;
};

}  // namespace fastdrain::policy
