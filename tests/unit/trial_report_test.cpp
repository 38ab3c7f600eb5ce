#include "daemon/client/trial_report.h"

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <random>

#include "daemon/client/trial_page.h"
#include "fastdrain/bpf_records.h"

namespace fastdrain::ctl {
namespace {

// Twelve phases of ten seconds, each with 1,000 log-normal commits and a load of its own.
nlohmann::json random_phases(uint64_t seed, double observe_us, double pace_us, uint64_t flood) {
  std::mt19937_64 random(seed);
  nlohmann::json phases = nlohmann::json::array();
  for (int phase = 0; phase < 12; ++phase) {
    const bool paced = phase % 2 == 1;
    const double load = std::normal_distribution(0.0, 0.2)(random);
    std::lognormal_distribution latency(std::log(paced ? pace_us : observe_us) + load, 0.5);
    std::map<uint64_t, uint64_t> buckets;
    for (int i = 0; i < 1000; ++i)
      ++buckets[fastdrain_bucket_start(fastdrain_bucket_of(std::llround(latency(random))))];
    nlohmann::json entry{{"phase", phase},
                         {"device", "sda"},
                         {"policy", paced ? "pace" : "observe"},
                         {"usec", 10'000'000},
                         {"written_bytes", flood + 4096},
                         {"flood_bytes", flood}};
    for (const auto& [start, count] : buckets) {
      entry["commit_usec"].push_back(start);
      entry["commit_counts"].push_back(count);
    }
    phases.push_back(entry);
  }
  return phases;
}

std::string verdict_on(const nlohmann::json& phases) {
  return trial_report(phases)["drives"][0]["verdict"];
}

TEST(TrialReport, TellsHelpFromHarmAndFromTooLittle) {
  EXPECT_EQ(verdict_on(random_phases(1, 300'000, 5000, 500'000'000)), "helps");
  EXPECT_EQ(verdict_on(random_phases(1, 5000, 30'000, 500'000'000)), "harms");
  EXPECT_EQ(verdict_on(random_phases(1, 300'000, 5000, 0)), "too-little-flood");
  nlohmann::json early = random_phases(1, 300'000, 5000, 500'000'000);
  early.erase(early.begin() + 1, early.end());
  EXPECT_EQ(verdict_on(early), "too-short");
  EXPECT_THAT(trial_text(trial_report(early)), testing::HasSubstr("too few phases"));
  EXPECT_THAT(trial_text(trial_report(nlohmann::json::array())),
              testing::HasSubstr("too little flood"));
}

TEST(TrialReport, GivesNoFigureFromFourCommits) {
  nlohmann::json phases = random_phases(1, 300'000, 5000, 500'000'000);
  for (nlohmann::json& phase : phases) {
    if (phase["policy"] == "pace") continue;
    const size_t count = phase["phase"] < 8 ? 1 : 0;
    phase["commit_usec"] = std::vector(count, 1 << 20);
    phase["commit_counts"] = std::vector(count, 1);
  }
  const nlohmann::json drive = trial_report(phases)["drives"][0];
  EXPECT_EQ(drive["verdict"], "too-few-commits");
  EXPECT_FALSE(drive["observe"].contains("commit_p99_ms") ||
               drive["observe"].contains("commit_ms"));
}

TEST(TrialReport, TheCostShowsAlsoWhenEachPhaseWritesAsMuch) {
  nlohmann::json phases = random_phases(1, 300'000, 5000, 500'000'000);
  for (nlohmann::json& phase : phases) {
    phase["busy_bytes"] = phase["written_bytes"];
    phase["busy_usec"] = phase["policy"] == "pace" ? 8'000'000 : 4'000'000;
  }
  nlohmann::json report = trial_report(phases);
  EXPECT_NEAR(report["drives"][0]["cost_percent"]["value"], 50, 0.1);
  EXPECT_THAT(trial_text(report), testing::HasSubstr("takes 2.00 times as long"));
  report["host"] = "<b>";
  EXPECT_THAT(trial_page(report), testing::HasSubstr("<h1>FastDrain trial on &lt;b&gt;</h1>"));
}

TEST(TrialReport, ItsIntervalsHoldTheTruthAndChanceGivesNoVerdict) {
  const double true_p99_ms = 5 * std::exp(2.326 * std::hypot(0.5, 0.2));
  int covered = 0;
  int undecided = 0;
  for (uint64_t seed = 1; seed <= 60; ++seed) {
    const nlohmann::json drive =
        trial_report(random_phases(seed, 5000, 5000, 500'000'000))["drives"][0];
    const nlohmann::json& p99 = drive["pace"]["commit_p99_ms"];
    covered += p99["low"] <= true_p99_ms && true_p99_ms <= p99["high"] ? 1 : 0;
    undecided += drive["verdict"] == "no-difference" ? 1 : 0;
  }
  EXPECT_GE(covered, 55);
  EXPECT_GE(undecided, 58);
}

}  // namespace
}  // namespace fastdrain::ctl
