// The daemon's census and controller against a drive model, with a sketch of the host between them.
//
// The host has a victim with Poisson commits and reads, and a flood behind a copy of the module's
// meter. The controller learns who waits from the census alone. The host has no file system and no
// CPU, so its figures are simulated, not emulated.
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
  Duration uptime = 1h;  // at the start
  Duration lead = 2s;    // the victim runs alone first, unmeasured
  Duration length = 45s;
  uint64_t seed = 1;
  // Called after each look.
  std::function<void(const policy::Observation&, const policy::Decision&,
                     const policy::Controller&)>
      watch{};
  int streams = 1;                // files or threads of the flood
  std::optional<Bytes> direct{};  // the size of each thread's O_DIRECT writes; empty for buffered
  std::optional<Duration> restart{};  // the daemon hands over this long after the lead
  // Changes each decision before it is carried out, to test that a bad controller is found out.
  std::function<void(policy::Decision&)> fault{};
  policy::Tuning tuning{};
};

struct Outcome {
  Duration commit_p99;  // from when each request was due
  Duration read_p99;
  BytesPerSecond durable;
  BytesPerSecond bulk;         // the flood's part of it
  double groups_per_second;    // of commits that shared one write
  policy::BufferState buffer;  // as the policy saw it at the end
  Duration slowest_commit{};
};

Outcome run(const Scenario& scenario);

}  // namespace fastdrain::simulate
