// The one loop that measures: an application under load, and a writer beside it.
#pragma once

#include <functional>
#include <nlohmann/json_fwd.hpp>

#include "bench/colocate/matrix/bulk_writer.h"
#include "bench/colocate/workloads/application.h"

namespace fastdrain::bench {

// Of the time after the lead.
struct Outcome {
  Answers answers;
  std::vector<Duration> due;  // since the lead, for each latency if the answers are scheduled
  BytesPerSecond written;     // that the device acknowledged
  double cpu_busy = 0;
};

// `on_step` gets the time since the lead: first 0, then each `step`, and last the run's length.
Outcome run_side_by_side(const Setup& setup, const Application& application, BulkWriter& writer,
                         const std::string& block_device, Duration step,
                         const std::function<void(Duration)>& on_step);

// Their count, median, p99 and greatest.
nlohmann::json describe_latencies(const std::vector<Duration>& latencies);

}  // namespace fastdrain::bench
