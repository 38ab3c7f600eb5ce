#include <gtest/gtest.h>

#include "bench/control/sweep.h"

namespace fastdrain::policy {
namespace {

using simulate::Scenario;

Scenario on_eighth() {
  Scenario scenario;
  scenario.drive = devices::find_preset("table1-8th").value();
  return scenario;
}

void expect_met(const Scenario& scenario) {
  const auto verdict = judge(scenario);
  EXPECT_TRUE(verdict.met()) << describe(scenario, verdict);
}

TEST(ClosedLoop, UnpacedFloodStallsCommitsAndFillsTheEstimate) {
  Scenario scenario = on_eighth();
  scenario.policy = Policy::kSwitch;
  const auto outcome = run(scenario);
  EXPECT_GT(outcome.commit_p99, 1s);
  EXPECT_TRUE(outcome.buffer.congested);
  EXPECT_NEAR(outcome.buffer.drain_rate / scenario.drive.sustained_rate(), 1, 0.1);
}

TEST(ClosedLoop, KeepsTheTailWithAndWithoutHints) {
  for (int variant = 0; variant < 4; ++variant) {
    Scenario scenario = on_eighth();
    scenario.hints = variant % 2 == 0;
    if (variant >= 2) scenario.burst = 300_MiB;
    expect_met(scenario);
  }
}

TEST(ClosedLoop, LearnsTheRateWithoutEverSeeingTheDriveIdle) {
  Scenario scenario = on_eighth();
  scenario.lead = 0s;
  expect_met(scenario);
  EXPECT_NEAR(run(scenario).buffer.drain_rate / scenario.drive.sustained_rate(), 1, 0.05);
}

TEST(ClosedLoop, PiecesLargerThanAStepCostNoThroughput) {
  for (const Bytes piece : {512_KiB, 4_MiB}) {
    Scenario scenario = on_eighth();
    scenario.piece = piece;
    const auto outcome = run(scenario);
    EXPECT_GT(outcome.durable / scenario.drive.sustained_rate(), 0.95);
    EXPECT_LT(outcome.commit_p99, 15ms + 2 * (piece / scenario.drive.sustained_rate()));
  }
}

TEST(ClosedLoop, FollowsADriveWhoseSlcCacheRunsOut) {
  Scenario scenario = on_eighth();
  scenario.drive.slc.size = 4_GiB;
  const auto verdict = judge(scenario);
  EXPECT_LT(verdict.paced.commit_p99, 30ms);
  EXPECT_GT(verdict.throughput_share(), 0.9);
}

Scenario on_preset(const char* name, double commits, double reads) {
  return {.drive = devices::find_preset(name).value(),
          .commits_per_second = commits,
          .reads_per_second = reads};
}

// No flush shows these drives' speed, so only a standing queue can.
TEST(ClosedLoop, WithoutTheModuleADriveWithoutFlushesKeepsItsSpeed) {
  for (const char* preset : {"gp3", "server-pe8110"}) {
    Scenario scenario = on_preset(preset, 50, 0);
    scenario.cgroup = true;
    scenario.hints = false;
    scenario.length = 60s;  // in a short run, the first search for the speed sets the p99
    const auto verdict = judge(scenario);
    EXPECT_GT(verdict.throughput_share(), 0.85) << describe(scenario, verdict);
    EXPECT_LT(verdict.paced.commit_p99, verdict.unpaced.commit_p99 / 2)
        << describe(scenario, verdict);
  }
}

TEST(ClosedLoop, MeetsItsBoundsOnNoisyFlashAndCloudVolumes) {
  expect_met(on_preset("jittery", 50, 200));
  expect_met(on_preset("stalling", 50, 200));
  expect_met(on_preset("gp3", 50, 200));
  expect_met(on_preset("sd-card", 4, 5));
}

// Slowing down does not shorten such pauses.
TEST(ClosedLoop, ADrivesOwnPausesDoNotPassForAQueue) {
  Scenario scenario = on_preset("client-tlc", 50, 20);
  scenario.drive.slc.policy = flash::SlcPolicyKind::kNone;
  scenario.length = 4s;
  EXPECT_GT(run(scenario).bulk / scenario.drive.sustained_rate(), 0.9);
}

TEST(ClosedLoop, AFlushThatCostsNothingDoesNotPassForAnEmptyQueue) {
  Scenario scenario = on_preset("gp3", 50, 200);
  scenario.claims_cache = true;
  expect_met(scenario);
}

TEST(ClosedLoop, ActsJustAfterBootAsItDoesLater) {
  for (const char* name : {"gp3", "table1-32nd", "hard-disk"}) {
    Scenario scenario = on_preset(name, 4, 5);
    scenario.length = 5s;
    const auto later = run(scenario);
    scenario.uptime = 2s;
    const auto early = run(scenario);
    EXPECT_EQ(early.bulk, later.bulk) << name;
    EXPECT_EQ(early.commit_p99, later.commit_p99) << name;
  }
}

TEST(ClosedLoop, ADiskIsFedInRuns) {
  for (const char* name : {"hard-disk", "shingled"}) {
    Scenario scenario = on_preset(name, 4, 5);
    Mode last{};
    scenario.watch = [&](auto&, auto&, const Controller& controller) { last = controller.mode(); };
    expect_met(scenario);
    EXPECT_EQ(last, Mode::kRuns) << name;
  }
}

TEST(ClosedLoop, AVictimThatKeepsTheHeadAwayDoesNotStarveTheFlood) {
  const Scenario scenario = on_preset("hard-disk", 60, 10);
  const auto verdict = judge(scenario);
  EXPECT_GT(verdict.throughput_share(), 0.15) << describe(scenario, verdict);
}

TEST(ClosedLoop, AHigherFloorGivesTheFloodMore) {
  Scenario scenario = on_preset("hard-disk", 30, 5);
  const BytesPerSecond usual = run(scenario).bulk;
  scenario.floor = 0.9;
  EXPECT_GT(run(scenario).bulk, usual * 1.05);
}

// Slow drives take few events to simulate. bench/sweep has thousands of every speed.
TEST(ClosedLoop, HarmsNobodyOnRandomDrives) {
  int protected_runs = 0;
  for (const auto& [scenario, verdict] : simulate::sweep(1, 100, 200_MBps)) {
    EXPECT_TRUE(verdict.keeps_floor() && verdict.no_worse()) << describe(scenario, verdict);
    protected_runs += verdict.paced.commit_p99 * 4 < verdict.unpaced.commit_p99 ? 1 : 0;
  }
  EXPECT_GT(protected_runs, 66);  // doing nothing harms nobody either
}

}  // namespace
}  // namespace fastdrain::policy
