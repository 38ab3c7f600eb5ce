// The simulator's tables in docs/results.md. Usage: ftl-figures FASTDRAIN-BENCH [TRACES]
#include <fmt/os.h>

#include <fstream>
#include <thread>

#include "bench/report/cost.h"
#include "bench/report/table.h"
#include "bench/simulate/figures/knee.h"
#include "fastdrain/files.h"

namespace fastdrain::simulate {
namespace {

using bench::figure_text;
using bench::Table;
using flash::SlcPolicyKind;
using nlohmann::json;
using enum Workload;

constexpr int kSeeds = 5;
const flash::DriveSpec kPapersDrive = flash::find_preset("rl-qlc").value();

struct Figures {
  double speed = 0;
  double amplification = 0;
};

Figures over_seeds(Run run, int seeds) {
  std::vector<Run> runs;
  for (run.start.seed = 1; std::ssize(runs) < seeds; ++run.start.seed) runs.push_back(run);
  Figures mean;
  for (const json& result : simulate_all(runs, std::thread::hardware_concurrency())) {
    mean.speed += result["write_mb_per_s"].get<double>() / seeds;
    mean.amplification += result["write_amplification"].get<double>() / seeds;
  }
  return mean;
}

std::string change(double ratio) { return fmt::format("{:+.1f} %", 100 * (ratio - 1)); }

void show(const std::string& title, const Table& table) {
  fmt::print("\n{} (simulated)\n{}", title, table_text(table));
  std::fflush(stdout);
}

// The paper does not say how it averages. This is the mean of the ratios, load by load.
void compare_policies(const std::string& title, const std::vector<Load>& loads, double fill) {
  using enum SlcPolicyKind;
  const std::vector policies{kNone, kStatic, kDwa, kDwa1, kDwa2, kUst, kQLearning, kLifetime};
  Table table{{"MB/s (amplification)"}};
  for (const auto policy : policies) table.header.push_back(flash::kSlcPolicyNames(policy));
  std::map<std::pair<SlcPolicyKind, SlcPolicyKind>, Figures> ratios;
  for (const Load& load : loads) {
    auto& row =
        table.rows.emplace_back(1, load.workload ? kWorkloadNames(*load.workload) : load.files[0]);
    std::map<SlcPolicyKind, Figures> of;
    for (const auto policy : policies) {
      Run run{kPapersDrive, load, {.fill = fill}, true};
      run.drive.slc.policy = policy;
      of[policy] = over_seeds(run, policy == kQLearning ? kSeeds : 1);
      row.push_back(
          fmt::format("{} ({:.2f})", figure_text(of[policy].speed), of[policy].amplification));
    }
    for (const auto& [agent, other] :
         {std::pair{kQLearning, kDwa}, {kQLearning, kUst}, {kLifetime, kQLearning}}) {
      const auto count = static_cast<double>(loads.size());
      ratios[{agent, other}].speed += of[agent].speed / of[other].speed / count;
      ratios[{agent, other}].amplification +=
          of[agent].amplification / of[other].amplification / count;
    }
  }
  show(fmt::format("{}, {:.0f} % full at the start", title, 100 * fill), table);
  for (const auto& [pair, ratio] : ratios) {
    fmt::print("{} against {}: throughput {}, amplification {}\n",
               flash::kSlcPolicyNames(pair.first), flash::kSlcPolicyNames(pair.second),
               change(ratio.speed), change(ratio.amplification));
  }
}

// Those in the folder's expected.tsv that write more than they read, and over 1 GiB.
std::vector<Load> write_heavy(const std::string& folder) {
  std::vector<Load> loads;
  std::ifstream list(folder + "/expected.tsv");
  std::string name;
  std::getline(list, name);
  for (std::array<int64_t, 4> n{}; list >> name >> n[0] >> n[1] >> n[2] >> n[3];) {
    if (n[3] > std::max(n[2], (1_GiB).count))
      loads.push_back({.files = {std::filesystem::path(folder) / name}});
  }
  return loads;
}

// Each seed trains a table of its own, since tables differ far more than runs from one of them.
void pretraining(double fill) {
  std::vector<flash::QTable> learned(kSeeds);
  Table table{{"Workload", "Untrained, MB/s", "Pre-trained", "Change", "At worst", "At best"}};
  for (uint64_t seed = 1; flash::QTable & each : learned)
    pretrain(each, {kPapersDrive, {}, {fill, 0, seed++}}, {kPc, kPhone, kYcsbA, kLinkBench});
  for (const Workload workload : {kTpcC, kOltp}) {
    std::array<double, 2> means{};
    std::vector<double> ratios;
    for (uint64_t seed = 1; const flash::QTable& each : learned) {
      const double plain = simulate({kPapersDrive, {workload}, {fill, 0, seed}})["write_mb_per_s"];
      const double trained =
          simulate({kPapersDrive, {workload}, {fill, 0, seed++, &each}})["write_mb_per_s"];
      means = {means[0] + plain / kSeeds, means[1] + trained / kSeeds};
      ratios.push_back(trained / plain);
    }
    table.rows.push_back({kWorkloadNames(workload), figure_text(means[0]), figure_text(means[1]),
                          change(means[1] / means[0]), change(std::ranges::min(ratios)),
                          change(std::ranges::max(ratios))});
  }
  show(fmt::format("Pre-training, {:.0f} % full at the start", 100 * fill), table);
}

void closed_form() {
  Table table{{"Over-provisioning", "Closed form", "Simulated", "Difference"}};
  for (const double spare : {0.1, 0.2, 0.4}) {
    Run run{kPapersDrive, {kRandom, 16_GiB}, {.fill = 1, .age = 3}};
    run.drive.slc.policy = SlcPolicyKind::kNone;
    run.drive.over_provisioning = spare;
    const double expected = flash::greedy_write_amplification(1 / (1 + spare));
    const double found = simulate(run)["write_amplification"];
    table.rows.push_back(
        {figure_text(spare), figure_text(expected), figure_text(found), change(found / expected)});
  }
  show("Greedy collection under uniform random writes", table);
}

void real_drives() {
  Table table{{"Preset", "Cache, GB", "Within it, MB/s", "After it, MB/s"}};
  for (const char* name : {"660p", "p1", "870-qvo", "970-evo-plus"}) {
    const Knee knee = find_knee(flash::find_preset(name).value());
    table.rows.push_back({name, figure_text(knee.at.real() / 1e9),
                          figure_text(knee.before.value / 1e6),
                          figure_text(knee.after.value / 1e6)});
  }
  show("Sequential writes to an empty drive", table);
}

struct Trial {
  const char* name;
  Bytes capacity;
  int64_t requests;
  double reads;
  const char* fill;
  const char* age;
};

// The whole program, reading a trace in MQSim's format.
bench::Cost time_program(const char* program, const Trial& trial) {
  const std::string stem = fmt::format("{}.{}", program, getpid());
  const std::string drive = stem + ".toml";
  const std::string trace = stem + ".trace";
  replace_file(
      drive,
      fmt::format("capacity = {}\nchannels = 8\ndies_per_channel = 2\nover_provisioning = 0.1\n",
                  trial.capacity.count));
  {
    std::mt19937_64 random(1);
    auto file = fmt::output_file(trace);
    for (int64_t i = 0; i < trial.requests; ++i) {
      const uint64_t sector = random() % (trial.capacity.u64() / 4096) * 8;
      file.print("{} 0 {} 8 {}\n", 1000 * i, sector,
                 std::bernoulli_distribution(trial.reads)(random) ? 1 : 0);
    }
  }
  bench::Cost cost;
  for (int round = 0; round < 3; ++round) {
    measure(cost, [&] {
      _exit(execl(program, program, "simulate", "--flat-out", "--drive", drive.c_str(), "--trace",
                  trace.c_str(), "--fill", trial.fill, "--age", trial.age, nullptr));
    });
  }
  for (const std::string& file : {drive, trace}) std::filesystem::remove(file);
  return cost;
}

void speed(const char* program) {
  constexpr int64_t kMillion = 1'000'000;
  Table table{{"Load", "Drive", "CPU seconds", "Million requests/s", "Memory"}};
  for (const Trial& trial : {Trial{"writes", 32_GiB, kMillion, 0, "0", "0"},
                             {"half reads", 32_GiB, kMillion, 0.5, "0", "0"},
                             {"writes", 512_GiB, kMillion, 0, "0", "0"},
                             {"half reads", 512_GiB, kMillion, 0.5, "0", "0"},
                             {"writes, 90 % full", 512_GiB, kMillion, 0, "0.9", "0"},
                             {"start alone", 512_GiB, 1, 0, "0", "0"},
                             {"start alone, 90 % full", 512_GiB, 1, 0, "0.9", "0"},
                             {"writes in steady collection", 32_GiB, 10 * kMillion, 0, "1", "1"}}) {
    bench::Cost cost = time_program(program, trial);
    if (trial.age != std::string_view("0")) {
      Trial ageing = trial;
      ageing.requests = 1;
      cost.seconds -= time_program(program, ageing).seconds;
    }
    const double millions = static_cast<double>(trial.requests) / 1e6 / cost.seconds;
    table.rows.push_back({trial.name, to_string(trial.capacity), figure_text(cost.seconds),
                          trial.requests > 1 ? figure_text(millions) : "", to_string(cost.memory)});
  }
  fmt::print("\nThe simulator's own speed, on random 4 KiB requests\n{}", table_text(table));
  std::fflush(stdout);
}

}  // namespace
}  // namespace fastdrain::simulate

int main(int argc, char** argv) try {
  using namespace fastdrain::simulate;
  if (argc < 2) throw std::runtime_error("name the program fastdrain-bench");
  // First, while this process is small: a child's peak memory starts from its parent's.
  speed(argv[1]);
  closed_form();
  real_drives();
  for (const double fill : {0.0, 0.6}) {
    compare_policies("Generated workloads",
                     {{kPc}, {kPhone}, {kTpcC}, {kOltp}, {kLinkBench}, {kYcsbA}}, fill);
    if (const auto traces = write_heavy(argc > 2 ? argv[2] : ""); !traces.empty()) {
      compare_policies("Public traces", traces, fill);
    } else {
      fmt::print("\nNo public traces: TRACES names no folder with an expected.tsv.\n");
    }
    pretraining(fill);
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "ftl-figures: %s\n", error.what());
  return 1;
}
