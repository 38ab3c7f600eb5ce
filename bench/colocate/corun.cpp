#include "bench/colocate/corun.h"

#include <future>
#include <nlohmann/json.hpp>

#include "bench/colocate/bulk_writer.h"
#include "bench/colocate/interruption.h"
#include "bench/colocate/machine/counters.h"
#include "bench/colocate/machine/scratch.h"
#include "fastdrain/percentile.h"

namespace fastdrain::bench {
namespace {

using nlohmann::json;

constexpr Duration kProgressInterval = 5s;
constexpr Duration kPoll = 100ms;

json summary(const std::vector<Duration>& measured) {
  return {{"count", measured.size()},
          {"p50_ms", to_milliseconds(percentile(measured, 0.5))},
          {"p99_ms", to_milliseconds(percentile(measured, 0.99))},
          {"max_ms", to_milliseconds(percentile(measured, 1))}};
}

json summary(const std::vector<Duration>& latencies, const std::vector<Instant>& due,
             Instant start) {
  return summary(
      {latencies.begin() + (std::ranges::lower_bound(due, start) - due.begin()), latencies.end()});
}

json summary(const std::map<Instant, Duration>& calls, Instant start) {
  std::vector<Duration> measured;
  for (auto at = calls.lower_bound(start); at != calls.end(); ++at) measured.push_back(at->second);
  return summary(measured);
}

}  // namespace

json corun(const CorunOptions& options) {
  Interruption::catch_signals();
  const Scratch victim_files(options.directory);
  const Scratch writer_files(options.writer_directory.empty() ? options.directory
                                                              : options.writer_directory);
  const std::string device =
      block_device_of(options.device.empty() ? writer_files.path().string() : options.device);
  // On a thread of its own, which FastDrain may take for a bulk writer: it writes megabytes.
  const auto [database, read_file] =
      std::async(std::launch::async, [&] {
        return std::pair(create_database(options.victim, victim_files.path()),
                         create_read_file(victim_files.path()));
      }).get();

  const Instant begin = Clock::now();
  const Instant start = begin + options.lead;
  const Instant end = start + options.length;
  const auto commits_due =
      poisson_arrivals(begin, end - begin, options.commits_per_second, options.seed);
  const auto reads_due =
      poisson_arrivals(begin, end - begin, options.reads_per_second, ~options.seed);
  std::map<Instant, Duration> calls;
  auto commits = std::async(std::launch::async, run_commits, std::ref(*database),
                            std::span(commits_due), std::ref(calls));
  auto reads = std::async(std::launch::async, run_reads, std::cref(read_file), std::span(reads_due),
                          options.seed);

  BulkWriter writer(options.writer, {.words = {}, .directory = writer_files.path()},
                    options.period);
  Counters before{};
  Counters after{};
  try {
    sleep_unless_stopped(start);
    before = Counters::read(device);
    for (Instant at = start; at < end;) {
      at = std::min(at + kProgressInterval, end);
      writer.run_until(at);
      fmt::print(stderr, "{}: {} of {} s\n", options.label, (at - start) / 1s, options.length / 1s);
    }
    after = Counters::read(device);
    // The last requests must face the writer too.
    while (commits.wait_for(0s) != std::future_status::ready ||
           reads.wait_for(0s) != std::future_status::ready) {
      writer.run_until(Clock::now() + kPoll);
    }
  } catch (const std::exception&) {
    Interruption::request();  // or the victim would run to the end of its schedule
    throw;
  }

  return {{"version", 1},
          {"label", options.label},
          {"seconds", to_seconds(options.length)},
          {"commit", summary(commits.get(), commits_due, start)},
          {"commit_call", summary(calls, start)},
          {"read", summary(reads.get(), reads_due, start)},
          {"durable_mb_per_s", ((after.written - before.written) / options.length).value / 1e6},
          {"cpu_busy", after.busy_since(before)}};
}

}  // namespace fastdrain::bench
