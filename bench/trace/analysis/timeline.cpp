#include "bench/trace/analysis/timeline.h"

namespace fastdrain::trace {
namespace {

using nlohmann::json;

constexpr int64_t kMostSteps = 2048;
// Steps of a second show no shape in a short trace, so it gets from 20 to 200 finer ones too.
constexpr int64_t kMostFineSteps = 200;
constexpr Duration kShortTrace = 100ms * kMostFineSteps;
// The game study finds bursts and load phases by eye, so these bounds are ours.
constexpr double kBurstOverAverage = 2;
constexpr double kLoadPhaseReadShare = 0.8;

}  // namespace

Timeline::Load& Timeline::Load::operator+=(const Load& other) {
  for (const size_t op : {0, 1}) {
    requests[op] += other.requests[op];
    bytes[op] += other.bytes[op];
  }
  return *this;
}

void Timeline::add(const Request& request) {
  if (request.time - second_start_ >= 1s) {
    close_second();
    second_start_ = std::chrono::floor<std::chrono::seconds>(request.time);
  }
  end_ = request.time;
  ++second_.requests[static_cast<size_t>(request.op)];
  second_.bytes[static_cast<size_t>(request.op)] += request.size.real();
  if (request.time < kShortTrace) add_to_fine_steps(request);
  if (!request.has_latency()) return;

  while (!unfinished_.empty() && unfinished_.top() <= request.time) unfinished_.pop();
  unfinished_.push(request.time + request.latency);
  longest_queue_ = std::max(longest_queue_, unfinished_.size());
  seconds_in_queue_ += to_seconds(request.latency);
  last_done_ = std::max(last_done_, request.time + request.latency);
}

void Timeline::add_to_fine_steps(const Request& request) {
  for (; request.time / fine_step_ >= kMostFineSteps; fine_step_ *= 10) {
    std::vector<Load> wider((fine_steps_.size() + 9) / 10);
    for (size_t i = 0; i < fine_steps_.size(); ++i) wider[i / 10] += fine_steps_[i];
    fine_steps_ = std::move(wider);
  }
  fine_steps_.resize(request.time / fine_step_ + 1);
  ++fine_steps_.back().requests[static_cast<size_t>(request.op)];
  fine_steps_.back().bytes[static_cast<size_t>(request.op)] += request.size.real();
}

json Timeline::fine_rates() const {
  if (end_ == 0s || end_ >= kShortTrace) return nullptr;
  json rates{{"step_seconds", to_seconds(fine_step_)}};
  for (const Load& load : fine_steps_) {
    rates["read_iops"].push_back(load.requests[0] * (1s / fine_step_));
    rates["write_iops"].push_back(load.requests[1] * (1s / fine_step_));
    rates["read_bytes_per_second"].push_back(load.bytes[0] / to_seconds(fine_step_));
    rates["write_bytes_per_second"].push_back(load.bytes[1] / to_seconds(fine_step_));
  }
  return rates;
}

void Timeline::close_second() {
  peak_requests_ = std::max(peak_requests_, second_.all_requests());
  peak_bytes_ = std::max(peak_bytes_, second_.all_bytes());
  for (; second_start_ / step_ >= kMostSteps; step_ *= 2) {
    std::vector<Load> wider((steps_.size() + 1) / 2);
    for (size_t i = 0; i < steps_.size(); ++i) wider[i / 2] += steps_[i];
    steps_ = std::move(wider);
  }
  steps_.resize(second_start_ / step_ + 1);
  steps_.back() += std::exchange(second_, {});
}

Timeline Timeline::closed() const {
  Timeline whole = *this;
  whole.close_second();
  return whole;
}

Timeline::Load Timeline::total() const {
  Load sum = second_;
  for (const Load& load : steps_) sum += load;
  return sum;
}

json Timeline::rates() const {
  const Timeline whole = closed();
  json reads = json::array();
  json writes = json::array();
  json bytes_read = json::array();
  json bytes_written = json::array();
  for (const Load& load : whole.steps_) {
    reads.push_back(ratio(load.requests[0], to_seconds(whole.step_)));
    writes.push_back(ratio(load.requests[1], to_seconds(whole.step_)));
    bytes_read.push_back(load.bytes[0] / to_seconds(whole.step_));
    bytes_written.push_back(load.bytes[1] / to_seconds(whole.step_));
  }
  const bool peaks = end_ >= 1s;
  return {{"seconds", to_seconds(end_)},
          {"average_iops", ratio(total().all_requests(), to_seconds(end_))},
          {"average_bytes_per_second", ratio(total().all_bytes(), to_seconds(end_))},
          {"peak_iops", peaks ? json(whole.peak_requests_) : json()},
          {"peak_bytes_per_second", peaks ? json(whole.peak_bytes_) : json()},
          {"step_seconds", whole.step_ / 1s},
          {"read_iops", reads},
          {"write_iops", writes},
          {"read_bytes_per_second", bytes_read},
          {"write_bytes_per_second", bytes_written},
          {"fine", fine_rates()}};
}

json Timeline::bursts() const {
  const Timeline whole = closed();
  const auto& steps = whole.steps_;
  const int64_t requests = total().all_requests();
  const auto in_burst = [&](size_t i) {
    return i < steps.size() && static_cast<double>(steps[i].all_requests() * std::ssize(steps)) >=
                                   kBurstOverAverage * static_cast<double>(requests);
  };
  json found = json::array();
  for (size_t end = 0; end < steps.size(); ++end) {
    const size_t begin = end;
    Load load;
    while (in_burst(end)) load += steps[end++];
    if (end == begin) continue;
    found.push_back({{"start_seconds", whole.step_ / 1s * begin},
                     {"seconds", whole.step_ / 1s * (end - begin)},
                     {"requests", load.all_requests()},
                     {"share_of_requests", ratio(load.all_requests(), requests)},
                     {"bytes", load.all_bytes()},
                     {"load_phase", load.bytes[0] > 0 &&
                                        load.bytes[0] >= kLoadPhaseReadShare * load.all_bytes()}});
  }
  return found;
}

json Timeline::queue() const {
  if (longest_queue_ == 0) return nullptr;
  return {{"mean", ratio(seconds_in_queue_, to_seconds(last_done_))}, {"max", longest_queue_}};
}

}  // namespace fastdrain::trace
