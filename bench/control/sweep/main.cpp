// Prints how the policy fares on random simulated drives.
#include <map>

#include "bench/control/sweep.h"
#include "bench/control/sweep/rows.h"
#include "fastdrain/program.h"

namespace fastdrain::simulate {
namespace {

struct Options {
  size_t drives = 5000;
  uint64_t first_seed = 100'001;  // the policy is tuned on the seeds below 10,000
  bool misses = false;
  bool rows = false;
};

struct Tally {
  int runs = 0;
  int floor = 0;
  int no_worse = 0;
  int met = 0;

  void add(const Verdict& verdict) {
    ++runs;
    floor += verdict.keeps_floor() ? 1 : 0;
    no_worse += verdict.no_worse() ? 1 : 0;
    met += verdict.met() ? 1 : 0;
  }
  void print(std::string_view name) const {
    fmt::print("{:<24} {:>6} {:>11} {:>9} {:>8} {:>5.1f} %\n", name, runs, floor, no_worse, met,
               100.0 * met / std::max(runs, 1));
  }
};

void print_sweep(const Options& options) {
  std::map<Kind, Tally> kinds;
  Tally module;
  Tally cgroup;
  for (const auto& [scenario, verdict] : sweep(options.first_seed, options.drives, 6000_MBps)) {
    (scenario.cgroup ? cgroup : module).add(verdict);
    if (!scenario.cgroup) kinds[kind_of(scenario.drive)].add(verdict);
    const bool harmed = !verdict.keeps_floor() || !verdict.no_worse();
    if (harmed || (options.misses && !verdict.met()))
      fmt::print("{}: {}\n", harmed ? "harm" : "miss", describe(scenario, verdict));
  }
  fmt::print("{:<24} {:>6} {:>11} {:>9} {:>16}\n", "Simulated", "runs", "keep floor", "no worse",
             "within bounds");
  for (const auto& [kind, tally] : kinds) tally.print(kKindNames(kind));
  module.print("all, with the module");
  cgroup.print("all, with cgroups");
}

}  // namespace
}  // namespace fastdrain::simulate

int main(int argc, char** argv) {
  fastdrain::simulate::Options options;
  return fastdrain::run_program("sweep", argc, argv, [&](CLI::App& app) {
    app.description("Runs the policy against seeded random drives of every kind.");
    app.footer("Example: sweep --drives 100 --first-seed 1 --misses");
    app.add_option("--drives", options.drives, "How many")->check(CLI::Range(1, 1'000'000));
    app.add_option("--first-seed", options.first_seed, "Of the first drive");
    app.add_flag("--misses", options.misses, "Also list the runs that miss their bounds");
    app.add_flag("--rows", options.rows,
                 "Instead, time the presets that stand for measured drives");
    app.callback([&] {
      options.rows ? fastdrain::simulate::print_rows() : fastdrain::simulate::print_sweep(options);
    });
  });
}
