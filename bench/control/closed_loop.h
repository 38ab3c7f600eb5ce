// The real policy against the real drive model, with a sketch of the host between them.
//
// The host has a victim with Poisson commits and reads, and a bulk writer behind a meter like the
// module's. It has no file system and no CPU, so its figures are simulated, not emulated.
#pragma once

#include "daemon/policy/controller.h"
#include "nvme-emu/devices/device.h"

namespace fastdrain::simulate {

struct Scenario {
  devices::Model drive;
  policy::Policy policy = policy::Policy::kPace;
  double floor = policy::Settings{}.floor;
  bool hints = false;
  bool bulk = true;
  std::optional<Bytes> burst{};  // this much every `burst_period`; empty for steady overload
  Duration burst_period = 6s;
  Bytes piece{};        // what a module without the gate cannot split, such as an O_DIRECT write
  bool cgroup = false;  // io.max paces, and not the module
  bool claims_cache = false;  // the kernel sends flushes even if the drive has nothing to flush
  double commits_per_second = 50;
  double reads_per_second = 200;
  Duration lead = 2s;  // the victim runs alone first, unmeasured
  Duration length = 45s;
  uint64_t seed = 1;
  // Called after each look.
  std::function<void(const policy::Observation&, const policy::Decision&,
                     const policy::Controller&)>
      watch{};
};

struct Outcome {
  Duration commit_p99;  // from when each request was due
  Duration read_p99;
  BytesPerSecond durable;
  BytesPerSecond bulk;         // the flood's part of it
  double groups_per_second;    // of commits that shared one write
  policy::BufferState buffer;  // as the policy saw it at the end
};

Outcome run(const Scenario& scenario);

}  // namespace fastdrain::simulate
