#include "bench/colocate/matrix/matrix.h"

#include "bench/colocate/machine/counters.h"
#include "bench/colocate/machine/knobs.h"
#include "bench/colocate/machine/protection.h"
#include "bench/colocate/matrix/guests.h"
#include "bench/colocate/matrix/report.h"
#include "bench/colocate/matrix/run_store.h"
#include "bench/colocate/matrix/setup_json.h"
#include "bench/colocate/matrix/summary.h"
#include "bench/colocate/workloads/application.h"
#include "bench/process/interruption.h"
#include "bench/report/table.h"
#include "daemon/sysfs/kernel_files.h"
#include "fastdrain/json_files.h"
#include "fastdrain/outputs.h"
#include "nvme-emu/devices/device.h"
#include "nvme-emu/devices/spec_file.h"

namespace fastdrain::bench {
namespace {

using nlohmann::json;

// The usual guest's CPU cannot write more than this through the page cache.
constexpr BytesPerSecond kUsualGuestLimit = 250_MBps;

void complete_conditions(Conditions& conditions) {
  Bytes memory = conditions.memory;
  if (conditions.emulated()) {
    const devices::Model spec = emu::load_drive(conditions.drive);
    conditions.drive_model = devices::find_preset(conditions.drive)
                                 ? fmt::format("base = \"{}\"\n", conditions.drive)
                                 : read_file(conditions.drive);
    conditions.drive = spec.name;
    conditions.fast_guest = spec.burst_rate() > kUsualGuestLimit;
    if (conditions.drive_rate.value == 0) conditions.drive_rate = spec.sustained_rate();
  } else {
    conditions.directory = std::filesystem::canonical(conditions.directory);
    conditions.drive.clear();
    conditions.file_system.clear();
    conditions.memory = {};
    memory = 1_KiB * number_after(read_file("/proc/meminfo"), "MemTotal:") -
             1_KiB * number_after(read_file("/proc/meminfo"), "Hugetlb:");
  }
  // About what the default dirty_ratio allows, so that a round is a flood on any machine.
  const Bytes round = conditions.round > Bytes{} ? conditions.round : memory * 3 / 16;
  conditions.round = 8_MiB * std::max<int64_t>(std::llround(round / 8_MiB), 1);
}

template <typename Definition, typename Obstacle>
void drop_impossible(Catalogue<Definition>& catalogue, json& skipped, Obstacle obstacle) {
  std::erase_if(catalogue.chosen, [&](const std::string& name) {
    const std::string cause = obstacle(*catalogue.find(name));
    if (cause.empty()) return false;
    fmt::print(stderr, "Leaving out {}: {}\n", name, cause);
    skipped.push_back({{"name", name}, {"cause", cause}});
    return true;
  });
  if (catalogue.chosen.empty()) throw std::runtime_error("nothing is left to measure");
}

json drop_what_this_machine_lacks(Scenario& scenario) {
  const Conditions& conditions = scenario.conditions;
  const std::string disk = disk_of(block_device_of(conditions));
  json skipped = json::array();
  drop_impossible(scenario.workloads, skipped, workload_obstacle);
  drop_impossible(scenario.arms, skipped, [&](const Arm& arm) -> std::string {
    if (!arm.firmware.empty() || arm.endless_buffer)
      return "it needs the emulated drive of --guest";
    const std::string cause = knob_obstacle(arm, disk, conditions.drive_rate);
    return cause.empty() ? protection_obstacle(arm) : cause;
  });
  return skipped;
}

// Seed by seed, so that an interrupted matrix is whole but for its last seeds.
std::vector<Setup> all_setups(const Scenario& scenario) {
  std::vector<Setup> setups;
  for (uint64_t seed = 1; seed <= static_cast<uint64_t>(scenario.seeds); ++seed) {
    for (const auto& writer_name : scenario.writers.chosen) {
      for (const auto& workload_name : scenario.workloads.chosen) {
        const Writer& writer = *scenario.writers.find(writer_name);
        const Workload& workload = *scenario.workloads.find(workload_name);
        if (!writer.server.empty() && writer.server != workload.server) continue;
        for (const auto& arm : scenario.arms.chosen)
          setups.push_back({workload, writer, *scenario.arms.find(arm), scenario.conditions, seed});
      }
    }
  }
  if (setups.empty())
    throw std::runtime_error("each of these writers needs a workload with its own server");
  return setups;
}

// The runs of a batch share their data, unless the server's own flood changes it. A guest is slow
// to prepare, so it takes all runs of a case, if that leaves work for each of the `jobs`.
std::vector<Batch> in_batches(std::span<const Setup> setups, size_t jobs) {
  const bool emulated = setups.front().conditions.emulated();
  std::vector<Batch> batches;
  for (const Setup& setup : setups) {
    const auto batch = std::ranges::find_if(batches, [&](const Batch& other) {
      return !setup.writer.inside && other[0].workload.name == setup.workload.name &&
             other[0].writer.name == setup.writer.name && (emulated || other[0].seed == setup.seed);
    });
    (batch == batches.end() ? batches.emplace_back() : *batch).push_back(setup);
  }
  while (emulated && batches.size() < std::min(jobs, setups.size())) {
    Batch& longest = *std::ranges::max_element(batches, {}, &Batch::size);
    const Batch half(longest.begin() + std::ssize(longest) / 2, longest.end());
    longest.resize(longest.size() / 2);
    batches.push_back(half);
  }
  return batches;
}

void check_free_space(std::span<const Batch> batches) {
  for (const Batch& batch : batches) {
    const Setup& setup = batch.front();
    const Bytes free = Bytes::of(std::filesystem::space(setup.conditions.directory).available);
    if (free >= space_needed(setup)) continue;
    throw std::runtime_error(fmt::format(
        "{} has {} free, and {} beside {} needs {}; make room, or choose a smaller --round",
        setup.conditions.directory, to_string(free), setup.workload.name, setup.writer.name,
        to_string(space_needed(setup))));
  }
}

std::string time_left_text(Duration left) {
  return left < 90s ? fmt::format("{} s", left / 1s) : fmt::format("{} min", (left + 30s) / 1min);
}

void measure_all(std::span<const Batch> batches, const MatrixOptions& options, RunStore& store) {
  int64_t total = 0;
  for (const Batch& batch : batches) total += std::ssize(batch);
  const Conditions& conditions = batches.front().front().conditions;
  if (!conditions.emulated()) check_free_space(batches);
  fmt::print(stderr, "Measuring {} runs of {} s{}. After Ctrl-C, the same command goes on.\n",
             total, to_seconds(conditions.time), conditions.emulated() ? " in guests" : "");

  const Instant began = Clock::now();
  int64_t done = 0;
  const OnResult on_result = [&](const json& run) {
    store.add(run);
    ++done;
    const Setup setup = read_setup(run.at("setup"));
    fmt::print(stderr, "[{}/{}] {} beside {}, {}, seed {}: p99 {} ms, {} MB/s; about {} left\n",
               done, total, setup.workload.name, setup.writer.name, setup.arm.name, setup.seed,
               figure_text(run.at("p99_ms")), figure_text(run.at("bulk_mb_per_s")),
               time_left_text((Clock::now() - began) / done * (total - done)));
  };
  if (conditions.emulated()) return run_in_guests(batches, options.jobs, on_result);
  for (const Batch& batch : batches) run_batch(batch, options.module, on_result);
}

}  // namespace

json check_matrix(Scenario scenario) {
  const Conditions& conditions = scenario.conditions;
  complete_conditions(scenario.conditions);
  const bool here = !conditions.emulated();
  const json skipped = here ? drop_what_this_machine_lacks(scenario) : json::array();
  const std::vector<Setup> setups = all_setups(scenario);
  if (here) check_free_space(in_batches(setups, 1));
  return {{"version", 1},
          {"workloads", scenario.workloads.chosen},
          {"writers", scenario.writers.chosen},
          {"arms", scenario.arms.chosen},
          {"seeds", scenario.seeds},
          {"skipped", skipped},
          {"runs", setups.size()},
          {"seconds", to_seconds((conditions.time + conditions.lead) * std::ssize(setups))}};
}

json run_matrix(Scenario scenario, const MatrixOptions& options) {
  const bool here = !scenario.conditions.emulated();
  complete_conditions(scenario.conditions);
  const UndoKeeper keeper(here && geteuid() == 0);
  Interruption::catch_signals();
  const json skipped = here ? drop_what_this_machine_lacks(scenario) : json::array();
  const std::filesystem::path output = options.output;
  spare_other_kinds(output / "results.json", kResultsFile);
  spare_other_kinds(output / "report.html", kHtmlReport);
  RunStore store(output);

  const std::vector<Setup> setups = all_setups(scenario);
  std::vector<Setup> missing = setups;
  const size_t kept =
      std::erase_if(missing, [&](auto& setup) { return !options.again && store.find(setup); });
  if (kept > 0) {
    fmt::print(stderr, "Taking {} finished runs from {}; --again would repeat them.\n", kept,
               output.string());
  }
  if (!missing.empty()) measure_all(in_batches(missing, options.jobs), options, store);

  json runs = json::array();
  for (const Setup& setup : setups) runs.push_back(*store.find(setup));
  json summary = summarise(runs, skipped);
  replace_file_durably(output / "results.json", to_text(summary) + "\n");
  replace_file_durably(output / "report.html", html_report(summary));
  fmt::print(stderr, "Wrote results.json and report.html to {}\n", output.string());
  return summary;
}

}  // namespace fastdrain::bench
