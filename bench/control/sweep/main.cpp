// Prints how the policy fares on random simulated drives, and fails if it fares worse than it did.
#include <fmt/ranges.h>

#include "bench/control/sweep/record.h"
#include "bench/control/sweep/rows.h"
#include "fastdrain/program.h"

namespace fastdrain::simulate {
namespace {

constexpr BytesPerSecond kFastestSwept = 7000_MBps;

enum class Fault { kNone, kNeverPaces, kHalvesRate };
constexpr Names<Fault, 3> kFaultNames{{"none", "never-paces", "halves-rate"}};

struct Options {
  SweepRecord sweep;
  std::string check;
  std::string record;
  Fault fault = Fault::kNone;
  bool misses = false;
  bool rows = false;
};

void spoil(policy::Decision& decision, Fault fault) {
  if (fault == Fault::kNeverPaces) decision.pace.reset();
  if (fault == Fault::kHalvesRate && decision.pace) decision.pace->rate = decision.pace->rate * 0.5;
}

std::string speed_band(const Scenario& scenario) {
  const BytesPerSecond rate = scenario.drive.sustained_rate();
  if (rate < 100_MBps) return "1. below 100 MB/s";
  if (rate < 500_MBps) return "2. to 500 MB/s";
  return rate < 2000_MBps ? "3. to 2 GB/s" : "4. to 7 GB/s";
}

std::string flood_band(const Scenario& scenario) {
  if (!scenario.direct) return scenario.streams == 1 ? "buffered, 1" : "buffered, 2 to 16";
  return scenario.streams < 8 ? "direct, 1 to 7" : "direct, 8 to 128";
}

void print_rates(const char* title, const PassRates& rates) {
  fmt::print("\n{:<36} {:>6} {:>11} {:>9} {:>16}\n", title, "runs", "keep floor", "no worse",
             "within bounds");
  for (const auto& [name, passes] : rates) {
    fmt::print("{:<36} {:>6} {:>11} {:>9} {:>8} {:>5.1f} %\n", name, passes.runs, passes.keep_floor,
               passes.no_worse, passes.within_bounds, 100.0 * passes.within_bounds / passes.runs);
  }
}

void print_runs(std::span<const Judged> runs, bool misses) {
  PassRates by_speed;
  PassRates by_flood;
  for (const auto& [scenario, verdict] : runs) {
    const bool harmed = !verdict.keeps_floor() || !verdict.no_worse();
    if (harmed || (misses && !verdict.met()))
      fmt::print("{}: {}\n", harmed ? "harm" : "miss", describe(scenario, verdict));
    if (scenario.cgroup) continue;
    by_speed[kKindNames(kind_of(scenario.drive)) + ", " + speed_band(scenario)].add(verdict);
    by_speed["all, " + speed_band(scenario)].add(verdict);
    by_flood[flood_band(scenario)].add(verdict);
  }
  print_rates("Simulated, by kind", pass_rates(runs));
  print_rates("With the module, by kind and speed", by_speed);
  print_rates("With the module, by streams", by_flood);
}

void run_sweep(const Options& options) {
  SweepRecord record = options.check.empty() ? options.sweep : load_record(options.check);
  const auto runs = sweep(record.first_seed, record.drives, kFastestSwept, [&](Scenario& scenario) {
    vary_streams(scenario);
    scenario.fault = [&](policy::Decision& decision) { spoil(decision, options.fault); };
  });
  print_runs(runs, options.misses);
  const PassRates recorded = std::exchange(record.groups, pass_rates(runs));
  if (!options.record.empty()) save_record(options.record, record);
  if (const auto dropped = drops(recorded, record.groups); !dropped.empty()) {
    throw std::runtime_error(fmt::format("pass rates have dropped below those of {}:\n  {}",
                                         options.check, fmt::join(dropped, "\n  ")));
  }
}

void define_sweep(CLI::App& app, Options& options) {
  app.description("Runs the policy against seeded random drives of every kind.");
  app.footer("Example: sweep --drives 100 --first-seed 1 --misses");
  auto* check = app.add_option("--check", options.check,
                               "Run the sweep that this file records, and fail if it passes less");
  app.add_option("--drives", options.sweep.drives, "How many")
      ->check(CLI::Range(size_t{1}, kMostSweptDrives))
      ->excludes(check);
  app.add_option("--first-seed", options.sweep.first_seed, "Of the first drive")->excludes(check);
  app.add_option("--record", options.record, "Write the pass rates to this file");
  add_choice_option(app, "--fault", options.fault, kFaultNames, "Spoil the controller");
  app.add_flag("--misses", options.misses, "Also list the runs that miss their bounds");
  app.add_flag("--rows", options.rows, "Instead, time the presets of client drives");
  app.callback([&] { options.rows ? print_rows() : run_sweep(options); });
}

}  // namespace
}  // namespace fastdrain::simulate

int main(int argc, char** argv) {
  fastdrain::simulate::Options options;
  return fastdrain::run_program("sweep", argc, argv,
                                [&](CLI::App& app) { define_sweep(app, options); });
}
