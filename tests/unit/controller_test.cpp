#include <gtest/gtest.h>

#include "bench/simulate/random_scenario.h"

namespace fastdrain::policy {
namespace {

using simulate::Scenario;

hint::Status status(bool congested) {
  return {.capacity = 64_MiB,
          .fill = 1_MiB,
          .queued = {},
          .predicted_fill = {},
          .drain_rate = 100_MBps,
          .slc_room = {},
          .congested = congested};
}

Decision decide(Policy policy, Waiting waiting, bool congested) {
  return Controller().step({policy, std::nullopt},
                           {.now = Instant(1h), .report = status(congested), .waiting = waiting});
}

Scenario on_eighth() {
  Scenario scenario;
  scenario.drive = flash::find_preset("table1-8th").value();
  return scenario;
}

void expect_met(const Scenario& scenario) {
  const auto verdict = judge(scenario);
  EXPECT_TRUE(verdict.met()) << describe(scenario, verdict);
}

TEST(Controller, ObserveChangesNothing) {
  const Decision decision = decide(Policy::kObserve, Waiting::kCommitters, true);
  EXPECT_EQ(decision.profile, Profile::kSystem);
  EXPECT_FALSE(decision.pace);
}

TEST(Controller, SwitchFollowsCongestionAndNeverPaces) {
  EXPECT_EQ(decide(Policy::kSwitch, Waiting::kNobody, false).profile, Profile::kLow);
  EXPECT_EQ(decide(Policy::kSwitch, Waiting::kNobody, true).profile, Profile::kHigh);
  EXPECT_FALSE(decide(Policy::kSwitch, Waiting::kCommitters, true).pace);
}

TEST(Controller, PaceActsOnlyWhileSomebodyWaits) {
  const Decision idle = decide(Policy::kPace, Waiting::kNobody, true);
  EXPECT_EQ(idle.profile, Profile::kSystem);
  EXPECT_FALSE(idle.pace);
  EXPECT_TRUE(decide(Policy::kPace, Waiting::kReaders, false).pace);
}

TEST(Controller, AnIdleDriveAsksForNoExtraLook) {
  EXPECT_EQ(decide(Policy::kPace, Waiting::kCommitters, false).next_look, std::nullopt);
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

}  // namespace
}  // namespace fastdrain::policy
