// What Yoo and Shin report of their agent, over what their Table 4 leaves open.
#include <numeric>
#include "bench/figures/ftl/parts.h"

#include "fastdrain/files.h"

namespace fastdrain::simulate {
namespace {

using enum Workload;
using enum flash::SlcPolicyKind;

// The grid was fixed before any run: even, the 80/20 law and far beyond it; empty to nearly full.
constexpr std::array kGridLocalities{0.2, 0.8, 0.95};
constexpr std::array kGridFills{0.0, 0.3, 0.6, 0.75, 0.9};
constexpr std::array kPapersWorkloads{kPc, kPhone, kTpcC, kOltp, kLinkBench, kYcsbA};

// The agent's figures over the baseline's. The paper does not say how it averages. This is the
// mean of the ratios, load by load.
Figures gain_over(Measurements& measurements, flash::SlcPolicyKind baseline, double locality,
                  double fill, uint64_t seed) {
  Figures gain;
  for (const Workload workload : kPapersWorkloads) {
    Load load{workload};
    // Its small writes, which alone have a locality, are under a thousandth of its bytes.
    if (workload != kYcsbA) load.locality = locality;
    const Figures agent = measurements.of_seed(load, fill, kQLearning, seed);
    const Figures other = measurements.mean(load, fill, baseline);
    gain.speed += agent.speed / other.speed / kPapersWorkloads.size();
    gain.amplification += agent.amplification / other.amplification / kPapersWorkloads.size();
  }
  return gain;
}

// Adds a row to the table, and returns the line for the plot.
std::string grid_point(Measurements& measurements, double locality, double fill, Table& table) {
  auto& row = table.rows.emplace_back(
      std::vector{fmt::format("{:.0f} %", 100 * locality), fmt::format("{:.0f} %", 100 * fill)});
  std::array<double, kAgentSeeds> speeds{};
  std::array<double, kAgentSeeds> amplifications{};
  for (const auto baseline : {kDwa, kUst}) {
    Figures mean;
    for (int i = 0; i < kAgentSeeds; ++i) {
      const Figures gain = gain_over(measurements, baseline, locality, fill, i + 1);
      mean.speed += gain.speed / kAgentSeeds;
      mean.amplification += gain.amplification / kAgentSeeds;
      speeds.at(i) += gain.speed / 2;
      amplifications.at(i) += gain.amplification / 2;
    }
    row.insert(row.end(), {change(mean.speed), change(mean.amplification)});
  }
  std::string line = fmt::format("{:.0f} {:.0f}", 100 * locality, 100 * fill);
  for (const auto& ratios : {speeds, amplifications}) {
    const double mean = std::reduce(ratios.begin(), ratios.end()) / kAgentSeeds;
    const auto [least, most] = std::ranges::minmax(ratios);
    row.push_back(fmt::format("{} ({} to {})", change(mean), change(least), change(most)));
    for (const double ratio : {mean, least, most})
      line += fmt::format(" {:.1f}", 100 * (ratio - 1));
  }
  return line + "\n";
}

}  // namespace

void sweep_claim(Measurements& measurements, const std::filesystem::path& data) {
  Table table{{"Locality", "Fill", "dwa: throughput", "amplification", "ust: throughput",
               "amplification", "Both: throughput", "amplification"},
              2};
  std::string lines =
      "# locality, fill; mean, least and most change of throughput, and of amplification: in %\n";
  for (const double locality : kGridLocalities) {
    for (const double fill : kGridFills) lines += grid_point(measurements, locality, fill, table);
    lines += "\n\n";
  }
  show("q-learning against its baselines, over the six workloads", table);
  replace_file(data, lines);
}

// Each seed trains a table of its own, since tables differ far more than runs from one of them.
void check_pretraining() {
  constexpr int kTables = 5;
  Table table{{"Workload", "Fill", "Change in throughput", "At worst", "At best"}, 2};
  for (const double fill : {0.0, 0.6}) {
    std::vector<flash::QTable> learned(kTables);
    for (uint64_t seed = 1; flash::QTable & each : learned)
      pretrain(each, {papers_drive(), {}, {fill, 0, seed++}}, {kPc, kPhone, kYcsbA, kLinkBench});
    for (const Workload workload : {kTpcC, kOltp}) {
      const auto speed = [&](uint64_t seed, const flash::QTable* from) -> double {
        return simulate({papers_drive(), {workload}, {fill, 0, seed, from}})["write_mb_per_s"];
      };
      std::array<double, 2> sums{};
      std::vector<double> ratios;
      for (uint64_t seed = 1; const flash::QTable& each : learned) {
        const double plain = speed(seed, nullptr);
        const double trained = speed(seed++, &each);
        sums = {sums[0] + plain, sums[1] + trained};
        ratios.push_back(trained / plain);
      }
      table.rows.push_back({kWorkloadNames(workload), fmt::format("{:.0f} %", 100 * fill),
                            change(sums[1] / sums[0]), change(std::ranges::min(ratios)),
                            change(std::ranges::max(ratios))});
    }
  }
  show("Pre-training", table);
}

}  // namespace fastdrain::simulate
