#include "bench/colocate/matrix/side_by_side.h"

#include <atomic>
#include <future>
#include <nlohmann/json.hpp>

#include "bench/colocate/machine/counters.h"
#include "bench/colocate/workloads/load.h"
#include "bench/process/interruption.h"
#include "fastdrain/percentile.h"

namespace fastdrain::bench {
namespace {

// Rounds start once a period, or back to back. The one that is running ends with it.
class BulkWriter {
 public:
  BulkWriter(const Writer& writer, const Command& surroundings, Instant start)
      : writer_(writer), surroundings_(surroundings), start_(start) {}

  // Throws if a round fails.
  void run_until(Instant deadline) {
    for (Instant now = Clock::now(); now < deadline && !job_ended(); now = Clock::now()) {
      Interruption::throw_if_requested();
      const Instant due = writer_.command.empty() ? deadline : start_ + ended_ * writer_.period;
      if (running_) {
        if (!running_->wait_until(std::min(deadline, now + 250ms))) continue;
        if (!running_->succeeded()) running_->fail("the writer failed: " + writer_.command);
        running_.reset();
        rate_ = ++ended_ / to_seconds(Clock::now() - start_);
      } else if (now < due) {
        sleep_unless_stopped(std::min(due, deadline));
      } else {
        running_.emplace(surroundings_.shell(writer_.command, std::to_string(ended_)));
      }
    }
  }

  void stop() { running_.reset(); }
  [[nodiscard]] bool job_ended() const { return writer_.once && ended_ > 0; }
  [[nodiscard]] double rounds_per_second() const { return rate_; }

 private:
  const Writer& writer_;
  const Command& surroundings_;
  Instant start_;
  int ended_ = 0;
  double rate_ = 0;
  std::optional<Process> running_;
};

}  // namespace

Outcome run_side_by_side(const Setup& setup, const Application& application,
                         const Command& surroundings, const std::string& block_device,
                         Duration step, const std::function<void(Duration)>& on_step) {
  const Duration length = setup.conditions.time;
  const Instant begin = Clock::now();
  const Instant start = begin + setup.conditions.lead;
  const auto due = poisson_arrivals(begin, start + length, setup.workload.rate, setup.seed);
  std::atomic<Instant> end = Instant::max();
  const Schedule schedule{
      due, begin, start, start + length, ~setup.seed, [&](Instant at) { return at < end.load(); }};
  auto load = std::async(std::launch::async, [&] { return application.load(schedule); });
  BulkWriter writer(setup.writer, surroundings, start);
  Outcome outcome;
  try {
    sleep_unless_stopped(start);
    const Counters before = Counters::read(block_device, setup.writer.counts);
    for (Duration at{}; at < length && !writer.job_ended();) {
      on_step(at);
      at = std::min(at + step, length);
      writer.run_until(start + at);
    }
    const Counters after = Counters::read(block_device, setup.writer.counts);
    outcome.job_ended = writer.job_ended();
    outcome.length = outcome.job_ended ? std::min(after.time - start, length) : length;
    end = start + outcome.length;
    on_step(length);
    outcome.written = (after.written - before.written) / (after.time - before.time);
    outcome.cpu_busy = after.busy_since(before);
    // The last requests must face the writer too, but it may starve them for as long as it runs.
    while (!writer.job_ended() && load.wait_for(0s) != std::future_status::ready &&
           Clock::now() < end.load() + kRequestTimeout)
      writer.run_until(Clock::now() + 50ms);
    if (Clock::now() >= end.load() + kRequestTimeout) writer.stop();
  } catch (const std::exception&) {
    Interruption::request();  // or the load would run to the end of its schedule
    application.abort();
    throw;
  }
  outcome.answers = load.get();
  outcome.rounds_per_second = writer.rounds_per_second();
  if (!outcome.answers.scheduled) return outcome;
  for (const Instant at : due) {
    if (at >= start && schedule.wanted(at)) outcome.due.push_back(at - start);
  }
  auto& latencies = outcome.answers.latencies;
  const auto in_lead = std::ranges::lower_bound(due, start) - due.begin();
  latencies.erase(latencies.begin(), latencies.begin() + in_lead);
  latencies.resize(outcome.due.size());
  return outcome;
}

nlohmann::json describe_latencies(const std::vector<Duration>& latencies) {
  return {{"count", latencies.size()},
          {"p50_ms", to_milliseconds(percentile(latencies, 0.5))},
          {"p99_ms", to_milliseconds(percentile(latencies, 0.99))},
          {"max_ms", to_milliseconds(percentile(latencies, 1))}};
}

}  // namespace fastdrain::bench
