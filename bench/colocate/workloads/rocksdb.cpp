// RocksDB's db_bench, overwriting random keys with a sync for each. It is a library, so db_bench
// makes the requests and times them itself: one at a time, and from when each begins.
#include <regex>

#include "bench/colocate/workloads/kinds.h"
#include "fastdrain/files.h"

namespace fastdrain::bench {
namespace {

// Its histogram has lines such as "( 2900, 4400 ] 123 ...", in microseconds. The requests of a
// bucket are spread evenly over it, as for db_bench's own percentiles.
std::vector<Duration> latencies_in(const std::string& report) {
  std::smatch longest;
  if (!std::regex_search(report, longest, std::regex(R"(Max: (\d+))")))
    throw std::runtime_error("db_bench printed no histogram:\n" + report);
  const std::regex line(R"(\n[[(] *(\d+), *(\d+) \] +(\d+))");
  std::vector<Duration> latencies;
  for (std::sregex_iterator at(report.begin(), report.end(), line), end; at != end; ++at) {
    const Duration low = 1us * std::stoll(at->str(1));
    const Duration high = 1us * std::min(std::stoll(at->str(2)), std::stoll(longest.str(1)));
    const int64_t count = std::stoll(at->str(3));
    for (int64_t i = 1; i <= count; ++i) latencies.push_back(low + (high - low) * i / count);
  }
  return latencies;
}

class DbBench : public Application {
 public:
  using Application::Application;

  [[nodiscard]] Answers load(const Schedule& schedule) const override {
    Command command = surroundings(
        {"db_bench", "--db=rocksdb", "--benchmarks=fillrandom", "--sync", "--histogram",
         "--compression_ratio=1", fmt::format("--seed={}", schedule.seed % INT32_MAX + 1),
         fmt::format("--value_size={}", workload_.object.count), fmt::format("--num={}", objects()),
         fmt::format("--duration={}",
                     std::chrono::ceil<std::chrono::seconds>(schedule.end - schedule.begin) / 1s),
         fmt::format("--benchmark_write_rate_limit={:.0f}",
                     workload_.rate * workload_.object.real())});
    command.output = home_.run.parent_path() / "db_bench.out";
    run_command(command, "db_bench");
    return {.latencies = latencies_in(read_file(command.output)), .scheduled = false};
  }

 private:
  void tidy() override { std::filesystem::remove_all(home_.data / "rocksdb"); }
};

}  // namespace

WorkloadKind rocksdb_kind() {
  return {"rocksdb", create<DbBench>, true, "db_bench", "rocksdb-tools"};
}

}  // namespace fastdrain::bench
