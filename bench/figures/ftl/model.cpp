// The drive model against what is known of drives, and the simulator's own speed.
#include <fmt/os.h>

#include "bench/figures/ftl/parts.h"
#include "bench/report/cost.h"
#include "bench/simulate/knee.h"
#include "fastdrain/files.h"

namespace fastdrain::simulate {
namespace {

void closed_form() {
  Table table{{"Over-provisioning", "Closed form", "Simulated", "Difference"}};
  for (const double spare : {0.1, 0.2, 0.4}) {
    Run run{papers_drive(), {Workload::kRandom, 16_GiB}, {.fill = 1, .age = 3}};
    run.drive.slc.policy = flash::SlcPolicyKind::kNone;
    run.drive.over_provisioning = spare;
    const double expected = flash::greedy_write_amplification(1 / (1 + spare));
    const double found = simulate(run)["write_amplification"];
    table.rows.push_back({figure_text(spare), figure_text(expected), figure_text(found),
                          fmt::format("{:+.1f} %", 100 * (found / expected - 1))});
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

}  // namespace

void check_model() {
  closed_form();
  real_drives();
}

void time_simulator(const char* program) {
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

}  // namespace fastdrain::simulate
