#include "bench/colocate/corun.h"

#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <future>
#include <nlohmann/json.hpp>
#include <numeric>
#include <sstream>

#include "bench/colocate/bulk_writer.h"
#include "bench/colocate/interruption.h"
#include "fastdrain/files.h"
#include "fastdrain/percentile.h"

namespace fastdrain::bench {
namespace {

using nlohmann::json;

constexpr Duration kProgressInterval = 5s;
constexpr Duration kPoll = 100ms;

class Scratch {
 public:
  explicit Scratch(const std::string& parent) : path_(parent + "/fastdrain-bench.XXXXXX") {
    check(mkdtemp(path_.data()) != nullptr ? 0 : -1, "cannot make a directory in " + parent);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  std::string path_;
};

std::vector<int64_t> numbers_in(const std::string& text) {
  std::istringstream stream(text.substr(text.find_first_of("0123456789")));
  return {std::istream_iterator<int64_t>(stream), {}};
}

std::string device_statistics(const std::string& path) {
  struct stat status {};
  check(stat(path.c_str(), &status), path);
  const dev_t device = S_ISBLK(status.st_mode) ? status.st_rdev : status.st_dev;
  std::string file = fmt::format("/sys/dev/block/{}:{}/stat", major(device), minor(device));
  check(access(file.c_str(), R_OK), "cannot tell which drive holds " + path + "; pass --device");
  return file;
}

struct Counters {
  Bytes written;
  int64_t idle_ticks;
  int64_t ticks;
};

Counters read_counters(const std::string& statistics) {
  const auto cpu = numbers_in(read_file("/proc/stat"));
  return {Bytes{512} * numbers_in(read_file(statistics)).at(6), cpu.at(3) + cpu.at(4),
          std::accumulate(cpu.begin(), cpu.begin() + 8, int64_t{0})};
}

json summary(const std::vector<Duration>& latencies, const std::vector<Instant>& due,
             Instant start) {
  const std::vector measured(
      latencies.begin() + (std::ranges::lower_bound(due, start) - due.begin()), latencies.end());
  return {{"count", measured.size()},
          {"p50_ms", to_milliseconds(percentile(measured, 0.5))},
          {"p99_ms", to_milliseconds(percentile(measured, 0.99))},
          {"max_ms", to_milliseconds(percentile(measured, 1))}};
}

}  // namespace

json corun(const CorunOptions& options) {
  Interruption::catch_signals();
  const Scratch victim_files(options.directory);
  const Scratch writer_files(options.writer_directory.empty() ? options.directory
                                                              : options.writer_directory);
  const std::string statistics =
      device_statistics(options.device.empty() ? writer_files.path() : options.device);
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
  auto commits =
      std::async(std::launch::async, run_commits, std::ref(*database), std::span(commits_due));
  auto reads = std::async(std::launch::async, run_reads, std::cref(read_file), std::span(reads_due),
                          options.seed);

  BulkWriter writer(options.writer, writer_files.path(), options.period);
  Counters before{};
  Counters after{};
  try {
    sleep_unless_stopped(start);
    before = read_counters(statistics);
    for (Instant at = start; at < end;) {
      at = std::min(at + kProgressInterval, end);
      writer.run_until(at);
      fmt::print(stderr, "{}: {} of {} s\n", options.label, (at - start) / 1s, options.length / 1s);
    }
    after = read_counters(statistics);
    // The last requests must face the writer too.
    while (commits.wait_for(0s) != std::future_status::ready ||
           reads.wait_for(0s) != std::future_status::ready) {
      writer.run_until(Clock::now() + kPoll);
    }
  } catch (const std::exception&) {
    Interruption::request();  // or the victim would run to the end of its schedule
    throw;
  }

  const auto ticks = static_cast<double>(std::max<int64_t>(after.ticks - before.ticks, 1));
  return {{"version", 1},
          {"label", options.label},
          {"seconds", to_seconds(options.length)},
          {"commit", summary(commits.get(), commits_due, start)},
          {"read", summary(reads.get(), reads_due, start)},
          {"durable_mb_per_s", ((after.written - before.written) / options.length).value / 1e6},
          {"cpu_busy", 1 - static_cast<double>(after.idle_ticks - before.idle_ticks) / ticks}};
}

}  // namespace fastdrain::bench
