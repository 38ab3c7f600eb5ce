// Makes a profile: plans what each node writes, hands out tasks, and saves after each one.
#pragma once

#include "bench/profile/cluster.h"

namespace fastdrain::profile {

struct RunOptions {
  std::string output;
  bool survey = true;
  Bytes budget = 8_GiB;  // for each drive
  std::optional<Bytes> file;
  std::optional<Duration> time;  // after which no size is added
  bool dry_run = false;
};

// Adds to `profile`. If it throws, the output has all that was finished.
void run_master(Cluster& cluster, const RunOptions& options, Profile& profile);

}  // namespace fastdrain::profile
