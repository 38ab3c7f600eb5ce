// Sums one of the observer's histograms of latency, for the controller.
#pragma once

#include "daemon/policy/types.h"
#include "fastdrain/bpf_records.h"

namespace fastdrain {

// A bucket that wraps around spoils one round of the supervisor's, which takes two to act.
inline policy::Latencies total_of(std::span<const uint32_t> histogram) {
  policy::Latencies total;
  for (uint32_t bucket = 0; bucket < histogram.size(); ++bucket) {
    if (histogram[bucket] == 0) continue;
    const Duration middle =
        500ns * (fastdrain_bucket_start(bucket) + fastdrain_bucket_start(bucket + 1));
    total = total + policy::Latencies::of(middle, histogram[bucket]);
  }
  return total;
}

}  // namespace fastdrain
