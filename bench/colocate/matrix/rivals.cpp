#include "bench/colocate/matrix/rivals.h"

#include <nlohmann/json.hpp>

#include "bench/colocate/matrix/setup_json.h"
#include "fastdrain/interval.h"

namespace fastdrain::bench {
namespace {

using nlohmann::json;
using RunsBySeed = std::map<uint64_t, const json*>;

struct Contest {
  std::map<std::string, RunsBySeed> paced;  // by arm, as is the next
  std::map<std::string, RunsBySeed> peers;
};

bool is_peer(const Arm& arm) {
  return arm.flooded && arm.policy.empty() && arm.firmware.empty() && !arm.endless_buffer &&
         (!arm.scheduler.empty() || arm.wbt_latency > 0s || arm.dirty_bytes > Bytes{} ||
          arm.io_max > 0 || arm.io_cost > 0);
}

// Latencies differ by factors, so the intervals are of logarithms.
std::vector<double> log_ratios(const RunsBySeed& ours, const RunsBySeed& theirs,
                               const char* figure) {
  const auto logarithm = [&](const json* run) {
    return std::log(std::max(run->at(figure).get<double>(), 1e-3));
  };
  std::vector<double> ratios;
  for (const auto& [seed, run] : ours) {
    if (theirs.contains(seed)) ratios.push_back(logarithm(run) - logarithm(theirs.at(seed)));
  }
  return ratios;
}

json ratio_with_interval(const std::vector<double>& logs) {
  return {{"value", std::exp(mean(logs))},
          {"low", std::exp(mean(logs) - margin(logs))},
          {"high", std::exp(mean(logs) + margin(logs))}};
}

// Null if there is no peer to compare with.
json against_best_peer(const RunsBySeed& ours, const Contest& contest) {
  json best;
  for (const auto& [name, theirs] : contest.peers) {
    const auto logs = log_ratios(ours, theirs, "p99_ms");
    if (logs.size() < 2) continue;
    const json p99 = ratio_with_interval(logs);
    if (!best.is_null() && p99["value"] <= best["p99_ratio"]["value"]) continue;
    best = {{"peer", name},
            {"seeds", logs.size()},
            {"p99_ratio", p99},
            {"throughput_ratio", ratio_with_interval(log_ratios(ours, theirs, "bulk_mb_per_s"))},
            {"verdict", p99["high"] < 1  ? "ahead"
                        : p99["low"] > 1 ? "behind"
                                         : "level"}};
  }
  return best;
}

}  // namespace

json compare_with_rivals(const json& runs) {
  std::map<std::pair<std::string, std::string>, Contest> contests;
  for (const json& run : runs) {
    const Setup setup = read_setup(run.at("setup"));
    Contest& contest = contests[{setup.workload.name, setup.writer.name}];
    if (setup.arm.policy == "pace") contest.paced[setup.arm.name][setup.seed] = &run;
    if (is_peer(setup.arm)) contest.peers[setup.arm.name][setup.seed] = &run;
  }
  json rivals = json::array();
  for (const auto& [names, contest] : contests) {
    for (const auto& [arm, ours] : contest.paced) {
      json entry = against_best_peer(ours, contest);
      if (entry.is_null()) continue;
      entry.update({{"workload", names.first}, {"writer", names.second}, {"arm", arm}});
      rivals.push_back(entry);
    }
  }
  return rivals;
}

}  // namespace fastdrain::bench
