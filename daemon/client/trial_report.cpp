#include "daemon/client/trial_report.h"

#include <nlohmann/json.hpp>

#include "fastdrain/bpf_records.h"
#include "fastdrain/interval.h"
#include "fastdrain/units.h"

namespace fastdrain::ctl {
namespace {

using nlohmann::json;
using Histogram = std::map<uint64_t, uint64_t>;  // by the microsecond at which a bucket starts

constexpr size_t kLeastPhases = 3;
constexpr BytesPerSecond kLeastFlood = 1_MBps;
// From a bucket's middle to its edge.
constexpr double kBucketError = 1.0625;

struct Arm {
  Histogram commits;
  std::vector<double> log_p99s;
  std::vector<double> rates;
  size_t flooded = 0;
};

uint64_t total(const Histogram& histogram) {
  uint64_t sum = 0;
  for (const auto& [start, count] : histogram) sum += count;
  return sum;
}

double p99_ms(const Histogram& histogram) {
  const uint64_t rank = (99 * total(histogram) + 99) / 100;
  uint64_t seen = 0;
  for (const auto& [start, count] : histogram) {
    seen += count;
    if (seen >= rank)
      return static_cast<double>(start + fastdrain_bucket_start(fastdrain_bucket_of(start) + 1)) /
             2e3;
  }
  return 0;
}

void add_phase(Arm& arm, const json& phase) {
  const Duration length = 1us * phase.at("usec").get<int64_t>();
  arm.rates.push_back((Bytes{phase.at("written_bytes")} / length).value / 1e6);
  arm.flooded += Bytes{phase.at("flood_bytes")} / length >= kLeastFlood ? 1 : 0;
  Histogram commits;
  for (size_t i = 0; i < phase.at("commit_usec").size(); ++i)
    commits[phase.at("commit_usec").at(i)] = phase.at("commit_counts").at(i);
  for (const auto& [start, count] : commits) arm.commits[start] += count;
  if (!commits.empty()) arm.log_p99s.push_back(std::log(p99_ms(commits)));
}

json summary(const Arm& arm) {
  json result{{"phases", arm.rates.size()},
              {"flooded_phases", arm.flooded},
              {"commits", total(arm.commits)}};
  if (arm.rates.size() >= 2) {
    const double rate = mean(arm.rates);
    const double error = margin(arm.rates);
    result["mb_per_s"] = {
        {"value", rate}, {"low", std::max(rate - error, 0.0)}, {"high", rate + error}};
  }
  if (arm.log_p99s.size() >= 2) {
    const double p99 = p99_ms(arm.commits);
    const double factor = std::exp(margin(arm.log_p99s)) * kBucketError;
    result["commit_p99_ms"] = {{"value", p99}, {"low", p99 / factor}, {"high", p99 * factor}};
  }
  return result;
}

std::string verdict(const Arm& observe, const Arm& pace, bool long_enough) {
  if (!long_enough) return "too-short";
  if (std::min(observe.flooded, pace.flooded) < kLeastPhases) return "too-little-flood";
  if (std::min(observe.log_p99s.size(), pace.log_p99s.size()) < kLeastPhases)
    return "too-few-commits";
  const json without = summary(observe).at("commit_p99_ms");
  const json with = summary(pace).at("commit_p99_ms");
  if (with.at("high") < without.at("low")) return "helps";
  return with.at("low") > without.at("high") ? "harms" : "no-difference";
}

std::string interval(const json& arm, const char* key) {
  if (!arm.contains(key)) return "-";
  const auto digits = [&](const char* part) {
    const double value = arm.at(key).at(part);
    return fmt::format("{:.{}f}", value, value < 1 ? 2 : value < 100 ? 1 : 0);
  };
  return fmt::format("{} ({} to {})", digits("value"), digits("low"), digits("high"));
}

}  // namespace

json trial_report(const json& phases) {
  std::map<std::string, std::map<std::string, Arm>> drives;
  size_t finished = 0;
  for (const json& phase : phases) {
    add_phase(drives[phase.at("device")][phase.at("policy")], phase);
    finished = std::max(finished, phase.at("phase").get<size_t>() + 1);
  }
  json list = json::array();
  for (auto& [name, arms] : drives) {
    list.push_back(
        {{"name", name},
         {"observe", summary(arms["observe"])},
         {"pace", summary(arms["pace"])},
         {"verdict", verdict(arms["observe"], arms["pace"], finished >= 2 * kLeastPhases)}});
  }
  return {{"version", 1}, {"drives", list}};
}

std::string trial_text(const json& report) {
  const std::map<std::string, std::string> verdicts{
      {"helps", "Pacing shortens the commits' tail."},
      {"harms", "Pacing lengthens the commits' tail. Consider policy \"off\" for this drive."},
      {"no-difference", "The tails do not differ by more than the uncertainty."},
      {"too-little-flood",
       "There was too little flood to tell. Try while a backup or a copy runs."},
      {"too-few-commits", "There were too few commits to tell."},
      {"too-short", "The drive was in use for too few phases to tell."}};
  std::string text;
  for (const json& drive : report.at("drives")) {
    constexpr const char* kRow = "{:<12} {:>8}  {:<26} {}\n";
    text +=
        fmt::format(kRow, drive.value("name", ""), "Commits", "Commit p99, ms", "Written, MB/s");
    for (const std::string policy : {"observe", "pace"}) {
      const json& arm = drive.at(policy);
      text += fmt::format(kRow, "  " + policy, arm.at("commits").dump(),
                          interval(arm, "commit_p99_ms"), interval(arm, "mb_per_s"));
    }
    text += fmt::format("  {}\n\n", verdicts.at(drive.at("verdict")));
  }
  if (text.empty()) return "No drive was written to, so there was too little flood to tell.\n";
  return text + "In brackets: 95 % intervals. A commit is timed from its call to its return.\n";
}

}  // namespace fastdrain::ctl
