// Client drives, with the write latencies that resctl-bench measured on them or on their like.
// docs/lab/drives.md has the sources, and says what is assumed.
#pragma once

#include "nvme-emu/devices/model.h"

namespace fastdrain::devices {

// One run of resctl-bench, with io.cost at about half of the drive's speed.
struct ResctlRun {
  BytesPerSecond read_rate;
  double random_writes;  // of 4 KiB, in a second
  double limit;          // the share of the speed
  Duration p50;
  Duration p99;
  Duration bad_second;  // one second in a hundred has a p99 of this much
  Duration longest;
};

struct ClientDrive {
  Model model;
  ResctlRun run;
};

std::vector<ClientDrive> client_drives();

}  // namespace fastdrain::devices
