#include <gtest/gtest.h>

#include "bench/simulate/sweep.h"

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

TEST(Controller, TheFirstFlushMayCoverAnything) {
  const Instant start(1h);
  const std::array flushes{FlushSample{start, start + 350ms, 4_KiB},
                           FlushSample{start + 360ms, start + 365ms, 8_KiB}};
  Controller controller;
  controller.step({}, {.now = start});
  controller.step({}, {.now = start + 400ms, .written = 8_KiB, .flushes = flushes});
  EXPECT_EQ(controller.unloaded_flush_latency(), 5ms);
}

TEST(Controller, ABufferThatAbsorbedMuchIsNotTakenForAFastDrive) {
  Controller controller;
  Observation seen{.now = Instant(1h), .waiting = Waiting::kReaders};
  Pace pace = controller.step({}, seen).pace.value();
  const BytesPerSecond first = pace.rate;
  for (int look = 0; look < 25; ++look) {
    seen.now += 5ms;
    seen.written += pace.rate * 5ms;
    seen.pacer = {.metered = pace.rate * 5ms, .backlogged = true};
    pace = controller.step({}, seen).pace.value();
  }
  ASSERT_GT(pace.rate, first * 20);

  seen.now += 5ms;
  seen.waiting = Waiting::kCommitters;
  seen.flush_pending_since = seen.now;
  EXPECT_LE(controller.step({}, seen).pace.value().rate, first);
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

// Slow drives take few events to simulate. bench/sweep has thousands of every speed.
TEST(ClosedLoop, ProtectsRandomDrives) {
  auto results = simulate::sweep(60, 200_MBps, 45s);
  std::ranges::copy(simulate::sweep(4, 6000_MBps, 45s), std::back_inserter(results));
  size_t met = 0;
  for (const auto& [scenario, verdict] : results) {
    met += verdict.met() ? 1 : 0;
    EXPECT_LT(verdict.paced.commit_p99, 2 * verdict.commit_limit) << describe(scenario, verdict);
    EXPECT_GT(verdict.throughput_share(), 0.9) << describe(scenario, verdict);
  }
  EXPECT_GE(met, results.size() * 95 / 100);
}

}  // namespace
}  // namespace fastdrain::policy
