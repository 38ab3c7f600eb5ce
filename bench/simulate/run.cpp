#include "bench/simulate/run.h"

#include <fmt/ranges.h>

#include <mutex>
#include <numeric>
#include <thread>

#include "bench/simulate/player.h"

namespace fastdrain::simulate {
namespace {

using nlohmann::json;
using Progress = std::function<void(double)>;

json play_workload(const Run& run, uint64_t seed, Player& player, const Progress& progress) {
  Generator generator(*run.load.workload, run.drive.capacity, run.load.size, seed,
                      run.load.locality);
  for (auto batch = generator.next(); !batch.empty(); batch = generator.next()) {
    player.play(batch, std::nullopt);
    progress(generator.progress());
  }
  return {{"load", kWorkloadNames(*run.load.workload)},
          {"synthetic", true},
          {"timed", false},
          {"notes", json::object()}};
}

json play_trace(const Run& run, Player& player, const Progress& progress) {
  trace::ReadOptions options = run.load.reading;
  options.largest = trace::kLargestPlayedRequest;
  trace::Reader reader(run.load.files, options);
  trace::Catalog& catalog = reader.catalog();
  reader.on_progress = [&](int64_t done, int64_t total) {
    if (total > 0) progress(Bytes{done} / Bytes{total});
  };
  std::span<const trace::Request> batch = reader.next();
  const bool timed = !run.flat_out && reader.timed();
  const Instant origin = player.now();
  for (std::vector<trace::Request> kept; !batch.empty(); batch = reader.next()) {
    if (reader.level() == trace::Level::kFile) {
      kept.clear();
      std::ranges::copy_if(batch, std::back_inserter(kept), [&](const trace::Request& request) {
        return catalog.targets[request.target].is_file();
      });
      if (kept.size() < batch.size())
        catalog.notes["Requests to no known file, which are left out"] +=
            batch.size() - kept.size();
      batch = kept;
    }
    player.play(batch, timed ? std::optional(origin) : std::nullopt);
  }
  if (catalog.lost_events > 0) catalog.notes["Events lost while recording"] = catalog.lost_events;
  return {{"load", fmt::format("{}", fmt::join(run.load.files, " "))},
          {"format", reader.format()},
          {"synthetic", false},
          {"timed", timed},
          {"notes", catalog.notes_and_doubts()},
          {"doubts", catalog.doubts},
          {"unused_columns", catalog.unused_columns},
          {"assumed_units", catalog.assumed_units}};
}

}  // namespace

json simulate(const Run& run, const Progress& progress, flash::QTable* learned) {
  Player player(run.drive, run.start, run.depth, run.noise);
  json result;
  for (int round = 0; round < run.repeat; ++round) {
    const auto advance = [&](double share) {
      if (progress) progress((round + share) / run.repeat);
    };
    result = run.load.workload ? play_workload(run, run.start.seed + round, player, advance)
                               : play_trace(run, player, advance);
  }
  result.update(player.finish());
  result.update({{"version", 1},
                 {"simulated", true},
                 {"drive", run.drive.name},
                 {"capacity_bytes", run.drive.capacity.count},
                 {"firmware", flash::kFirmwareNames(run.drive.firmware)},
                 {"collection", flash::kCollectionNames(run.drive.collection)},
                 {"locality", run.load.locality ? json(*run.load.locality) : json()},
                 {"fill", run.start.fill},
                 {"age", run.start.age},
                 {"seed", run.start.seed},
                 {"depth", run.depth},
                 {"repeat", run.repeat},
                 {"remapped_requests", player.placement().beyond()}});
  if (player.placement().beyond() > 0) {
    result["notes"]["Requests beyond the drive's " + to_string(run.drive.capacity) +
                    ", remapped modulo that"] = player.placement().beyond();
  }
  if (player.placement().targets() > 1) {
    result["notes"]["Devices or files, each remapped to a start of its own"] =
        player.placement().targets();
  }
  const flash::QTable* table = player.drive().ftl().policy().q_table();
  if (learned != nullptr && table != nullptr) *learned = *table;
  return result;
}

std::vector<json> simulate_all(const std::vector<Run>& runs, unsigned jobs,
                               const Progress& progress) {
  std::vector<json> results(runs.size());
  std::vector<std::exception_ptr> errors(runs.size());
  std::vector<double> shares(runs.size());
  std::atomic<size_t> next = 0;
  std::mutex showing;
  const auto work = [&] {
    for (size_t i = 0; (i = next++) < runs.size();) {
      try {
        results[i] = simulate(runs[i], [&](double share) {
          const std::scoped_lock lock(showing);
          shares[i] = share / static_cast<double>(runs.size());
          if (progress) progress(std::reduce(shares.begin(), shares.end()));
        });
      } catch (const std::exception&) {
        errors[i] = std::current_exception();
        next = runs.size();
      }
    }
  };
  {
    std::vector<std::jthread> workers;
    while (workers.size() < std::clamp<size_t>(jobs, 1, runs.size())) workers.emplace_back(work);
  }
  for (const auto& error : errors) {
    if (error) std::rethrow_exception(error);
  }
  return results;
}

void pretrain(flash::QTable& table, Run run, const std::vector<Workload>& workloads,
              const Progress& progress) {
  run.drive.slc.policy = flash::SlcPolicyKind::kQLearning;
  run.start.q_table = &table;
  run.repeat = 1;
  double done = 0;
  for (const Workload workload : workloads) {
    run.load = {.workload = workload, .locality = run.load.locality};
    const auto advance = [&](double share) {
      if (progress) progress((done + share) / static_cast<double>(workloads.size()));
    };
    simulate(run, advance, &table);
    ++done;
  }
}

}  // namespace fastdrain::simulate
