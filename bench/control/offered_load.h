// A drive model's latency under random writes, measured as SSD-iq measured real drives.
#pragma once

#include "nvme-emu/flash/spec.h"

namespace fastdrain::simulate {

struct LoadPoint {
  BytesPerSecond written;  // by the load, without the probe
  // Of the probe.
  Duration read_p50;
  Duration read_p99;
  Duration write_p50;
  Duration write_p99;
};

// The load offers so many Poisson requests of 4 KiB a second, 99 % of them writes, with at most 448
// in flight. The probe makes 10,000 a second, half of them reads. Each latency is the median over
// the seconds, and counts from submission.
LoadPoint measure_offered_load(const flash::DriveSpec& spec, double per_second, int seconds);

}  // namespace fastdrain::simulate
