// The one loop that measures: an application under load, and a writer beside it.
#pragma once

#include <functional>
#include <nlohmann/json_fwd.hpp>

#include "bench/colocate/workloads/application.h"

namespace fastdrain::bench {

// Of the time after the lead.
struct Outcome {
  Answers answers;
  std::vector<Duration> due;  // since the lead, for each latency if the answers are scheduled
  BytesPerSecond written;     // that the device acknowledged
  double cpu_busy = 0;
  double rounds_per_second = 0;  // of the writer, over those that have ended
  Duration length{};             // less than the run's time if the writer's job has ended
  bool job_ended = false;
};

// The writer's command, if it has one, runs in `surroundings`, with the round's number as $1.
// `on_step` gets the time since the lead: first 0, then each `step`, and last the conditions' time,
// even if a job has ended the run before that.
Outcome run_side_by_side(const Setup& setup, const Application& application,
                         const Command& surroundings, const std::string& block_device,
                         Duration step, const std::function<void(Duration)>& on_step);

// Their count, median, p99 and greatest.
nlohmann::json describe_latencies(const std::vector<Duration>& latencies);

}  // namespace fastdrain::bench
