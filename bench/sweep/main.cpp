// Prints how the policy fares on random simulated drives, and each drive on which it falls short.
#include "bench/simulate/sweep.h"
#include "fastdrain/program.h"

namespace fastdrain::simulate {
namespace {

void print_sweep(size_t count) {
  size_t met = 0;
  double commit = 0;
  double read = 0;
  double throughput = 1;
  for (const auto& [scenario, verdict] : sweep(count, 6000_MBps, 45s)) {
    met += verdict.met() ? 1 : 0;
    commit =
        std::max(commit, to_seconds(verdict.paced.commit_p99) / to_seconds(verdict.commit_limit));
    read = std::max(read, to_seconds(verdict.paced.read_p99) / to_seconds(verdict.read_limit));
    throughput = std::min(throughput, verdict.throughput_share());
    if (!verdict.met()) fmt::print("{}\n", describe(scenario, verdict));
  }
  fmt::print(
      "{} of {} simulated drives meet all three limits. At worst, commit p99 is {:.2f} times its "
      "limit, read p99 {:.2f} times its limit, and throughput {:.1f} % of the default's.\n",
      met, count, commit, read, 100 * throughput);
}

}  // namespace
}  // namespace fastdrain::simulate

int main(int argc, char** argv) {
  size_t count = 2000;
  return fastdrain::run_program("sweep", argc, argv, [&](CLI::App& app) {
    app.description("Runs the policy against seeded random drives, from 20 MB/s to 6 GB/s.");
    app.footer("Example: sweep --drives 100");
    app.add_option("--drives", count, "How many")->check(CLI::Range(1, 1'000'000));
    app.callback([&] { fastdrain::simulate::print_sweep(count); });
  });
}
