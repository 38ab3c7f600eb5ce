#include "daemon/client/trial_report.h"

#include <nlohmann/json.hpp>
#include <utility>

#include "daemon/status/report.h"
#include "fastdrain/interval.h"

namespace fastdrain::ctl {
namespace {

using nlohmann::json;
using Histogram = std::map<uint64_t, uint64_t>;  // by the microsecond at which a bucket starts

constexpr size_t kLeastPhases = 3;
constexpr BytesPerSecond kLeastFlood = 1_MBps;
constexpr Duration kLeastBusyTime = 500ms;
// From a bucket's middle to its edge.
constexpr double kBucketError = 1.0625;

struct Arm {
  Histogram commits;
  std::vector<Histogram> phases;  // those with commits
  std::vector<double> rates;
  std::vector<double> log_busy_rates;
  size_t flooded = 0;
};

uint64_t total(const Histogram& histogram) {
  uint64_t sum = 0;
  for (const auto& [start, count] : histogram) sum += count;
  return sum;
}

double percentile_ms(const Histogram& histogram, uint64_t percentile) {
  const uint64_t rank = (percentile * total(histogram) + 99) / 100;
  uint64_t seen = 0;
  for (const auto& [start, count] : histogram) {
    seen += count;
    if (seen >= rank)
      return static_cast<double>(start + fastdrain_bucket_start(fastdrain_bucket_of(start) + 1)) /
             2e3;
  }
  return 0;
}

// Returns what a chart shows of it.
json add_phase(Arm& arm, const json& phase) {
  json point{{"phase", phase.at("phase")}, {"policy", phase.at("policy")}};
  const Duration length = 1us * phase.at("usec").get<int64_t>();
  arm.rates.push_back((Bytes{phase.at("written_bytes")} / length).value / 1e6);
  const bool flooded = Bytes{phase.at("flood_bytes")} / length >= kLeastFlood;
  arm.flooded += flooded ? 1 : 0;
  // A job that pacing makes longer writes as much in a phase, so only the busy time shows the cost.
  const Duration busy = 1us * phase.value("busy_usec", int64_t{0});
  if (busy >= kLeastBusyTime) {
    const double rate = (Bytes{phase.at("busy_bytes")} / busy).value / 1e6;
    if (flooded) arm.log_busy_rates.push_back(std::log(rate));
    point["busy_mb_per_s"] = rate;
  }
  Histogram commits;
  for (size_t i = 0; i < phase.at("commit_usec").size(); ++i)
    commits[phase.at("commit_usec").at(i)] = phase.at("commit_counts").at(i);
  for (const auto& [start, count] : commits) arm.commits[start] += count;
  if (commits.empty()) return point;
  arm.phases.push_back(commits);
  point["longest_commit_ms"] = percentile_ms(commits, 100);
  return point;
}

json around(double value, double factor) {
  return {{"value", value}, {"low", value / factor}, {"high", value * factor}};
}

bool bears(const Arm& arm, uint64_t percentile) {
  return arm.phases.size() >= kLeastPhases &&
         bears_percentile(total(arm.commits), static_cast<double>(percentile) / 100);
}

json latency(const Arm& arm, uint64_t percentile) {
  std::vector<double> logs;
  logs.reserve(arm.phases.size());
  for (const Histogram& phase : arm.phases)
    logs.push_back(std::log(percentile_ms(phase, percentile)));
  return around(percentile_ms(arm.commits, percentile), std::exp(margin(logs)) * kBucketError);
}

// `percentile` is the one that both arms are compared by, or 0.
json summary(const Arm& arm, uint64_t percentile) {
  json result{{"phases", arm.rates.size()},
              {"flooded_phases", arm.flooded},
              {"commits", total(arm.commits)}};
  if (arm.rates.size() >= kLeastPhases) {
    const double rate = mean(arm.rates);
    const double error = margin(arm.rates);
    result["mb_per_s"] = {
        {"value", rate}, {"low", std::max(rate - error, 0.0)}, {"high", rate + error}};
  }
  if (const auto& logs = arm.log_busy_rates; logs.size() >= kLeastPhases)
    result["busy_mb_per_s"] = around(std::exp(mean(logs)), std::exp(margin(logs)));
  if (!arm.commits.empty()) result["longest_commit_ms"] = percentile_ms(arm.commits, 100);
  if (bears(arm, 99)) result["commit_p99_ms"] = latency(arm, 99);
  if (percentile > 0) result["commit_ms"] = latency(arm, percentile);
  return result;
}

std::string verdict(const json& drive, bool long_enough) {
  const json& observe = drive.at("observe");
  const json& pace = drive.at("pace");
  if (!long_enough) return "too-short";
  if (std::min(observe.at("flooded_phases"), pace.at("flooded_phases")) < kLeastPhases)
    return "too-little-flood";
  if (!drive.contains("percentile")) return "too-few-commits";
  const json& without = observe.at("commit_ms");
  const json& with = pace.at("commit_ms");
  if (with.at("high") < without.at("low")) return "helps";
  return with.at("low") > without.at("high") ? "harms" : "no-difference";
}

json compare_arms(const Arm& observe, const Arm& pace) {
  uint64_t percentile = 0;
  for (const uint64_t candidate : {50, 90, 99}) {
    if (bears(observe, candidate) && bears(pace, candidate)) percentile = candidate;
  }
  json drive{{"observe", summary(observe, percentile)}, {"pace", summary(pace, percentile)}};
  if (percentile > 0) drive["percentile"] = percentile;
  const auto& without = observe.log_busy_rates;
  const auto& with = pace.log_busy_rates;
  if (std::min(without.size(), with.size()) < kLeastPhases) return drive;
  const double kept = std::exp(mean(with) - mean(without));
  const double factor = std::exp(std::hypot(margin(with), margin(without)));
  drive["cost_percent"] = {{"value", 100 * (1 - kept)},
                           {"low", 100 * (1 - kept * factor)},
                           {"high", 100 * (1 - kept / factor)}};
  return drive;
}

std::string rounded(double value) {
  return fmt::format("{:.{}f}", value, value < 1 ? 2 : value < 100 ? 1 : 0);
}

std::string interval(const json& arm, const char* key) {
  if (!arm.contains(key)) return "-";
  const json& range = arm.at(key);
  return fmt::format("{} ({} to {})", rounded(range.at("value")), rounded(range.at("low")),
                     rounded(range.at("high")));
}

std::string cost_sentence(const json& drive) {
  if (!drive.contains("cost_percent"))
    return " The drive was busy for too few phases to tell the cost.";
  const json& cost = drive.at("cost_percent");
  const double value = cost.at("value");
  return fmt::format(
      " Its cost is {} % ({} to {}) of the flood's throughput, so a job takes {:.2f} "
      "times as long.",
      std::lround(value), std::lround(cost.value("low", 0.0)), std::lround(cost.value("high", 0.0)),
      100 / (100 - value));
}

}  // namespace

json trial_report(const json& phases) {
  std::map<std::string, std::map<std::string, Arm>> drives;
  std::map<std::string, json> points;
  size_t finished = 0;
  for (const json& phase : phases) {
    const std::string name = phase.at("device");
    points[name].push_back(add_phase(drives[name][phase.at("policy")], phase));
    finished = std::max(finished, phase.at("phase").get<size_t>() + 1);
  }
  json list = json::array();
  for (auto& [name, arms] : drives) {
    json drive = compare_arms(arms["observe"], arms["pace"]);
    drive["name"] = name;
    drive["phases"] = points.at(name);
    drive["verdict"] = verdict(drive, finished >= 2 * kLeastPhases);
    list.push_back(drive);
  }
  return {{"version", 1}, {"drives", list}};
}

std::vector<std::vector<std::string>> trial_table(const json& drive) {
  const int percentile = drive.value("percentile", 99);
  std::vector<std::vector<std::string>> rows{
      {drive.value("name", ""), "Commits",
       percentile == 50 ? "Median commit, ms" : fmt::format("Commit p{}, ms", percentile),
       "Longest, ms", "Flood, MB/s"}};
  for (const std::string policy : {"observe", "pace"}) {
    const json& arm = drive.at(policy);
    rows.push_back({policy, arm.at("commits").dump(), interval(arm, "commit_ms"),
                    arm.contains("longest_commit_ms") ? rounded(arm.at("longest_commit_ms")) : "-",
                    interval(arm, "busy_mb_per_s")});
  }
  return rows;
}

std::string trial_conclusion(const json& drive) {
  const std::map<std::string, std::string> verdicts{
      {"helps", "Pacing shortens commits."},
      {"harms", "Pacing lengthens commits; consider policy \"off\" for this drive."},
      {"no-difference", "Pacing changes commits by less than the uncertainty."},
      {"too-little-flood",
       "There was too little flood to tell. Try while a backup or a copy runs."},
      {"too-few-commits", "There were too few commits to tell what pacing gains."},
      {"too-short", "The drive was in use for too few phases to tell."}};
  const std::string verdict = drive.at("verdict");
  std::string text = verdicts.at(verdict);
  if (verdict == "too-short" || verdict == "too-little-flood") return text;
  text += cost_sentence(drive);
  if (drive.value("percentile", 99) < 99)
    text += " A p99 needs 500 commits under each policy, so try for longer.";
  return text;
}

std::string trial_text(const json& report) {
  std::string text;
  for (const json& drive : report.at("drives")) {
    std::string indent;
    for (const auto& row : trial_table(drive)) {
      text += fmt::format("{:<12} {:>8}  {:<24} {:>11}  {}\n", std::exchange(indent, "  ") + row[0],
                          row[1], row[2], row[3], row[4]);
    }
    text += fmt::format("  {}\n\n", trial_conclusion(drive));
  }
  return text + (text.empty() ? kNothingTried : kTrialFootnote) + "\n";
}

}  // namespace fastdrain::ctl
