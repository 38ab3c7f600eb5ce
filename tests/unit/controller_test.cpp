#include <gtest/gtest.h>

#include "bench/control/sweep.h"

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
  scenario.drive = devices::find_preset("table1-8th").value();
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

TEST(Controller, ARateIsNotLeftUnwatchedWhileDataIsHeld) {
  Controller restarted;
  restarted.start_from({25_MBps, 5ms, {}});
  const Observation seen{
      .now = Instant(1h), .pacer = {.backlogged = true}, .waiting = Waiting::kCommitters};
  EXPECT_EQ(restarted.step({}, seen).next_look, kParams.look);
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

TEST(Controller, AStallAmongTheFirstFlushesIsNotTheDrivesOwnTime) {
  const auto own_time = [](Duration second, Duration third) {
    const Instant start(1h);
    const std::array flushes{FlushSample{start, start + 1ms, 4_KiB},
                             FlushSample{start + 2ms, start + 2ms + second, 300_KiB},
                             FlushSample{start + 400ms, start + 400ms + third, 304_KiB}};
    Controller controller;
    controller.step({}, {.now = start});
    controller.step({}, {.now = start + 800ms, .written = 304_KiB, .flushes = flushes});
    return controller.unloaded_flush_latency();
  };
  EXPECT_EQ(own_time(340ms, 5ms), 5ms);
  EXPECT_EQ(own_time(5ms, 340ms), 5ms);
  EXPECT_GE(own_time(40ms, 8ms), 24ms);  // a seek
  EXPECT_GE(own_time(340ms, 200ms), 270ms);
}

TEST(Controller, AQuickFlushUnderLoadRefutesALoneSlowOne) {
  Instant now(1h);
  Bytes written;
  Controller controller;
  const auto flush_after = [&](Bytes metered, Duration latency) {
    written += metered + 4_KiB;
    const std::array flushes{FlushSample{now + 20ms, now + 20ms + latency, written}};
    now += 21ms + latency;
    controller.step({}, {.now = now,
                         .written = written,
                         .pacer = {.metered = metered, .backlogged = metered > Bytes{}},
                         .flushes = flushes,
                         .waiting = Waiting::kCommitters});
  };
  controller.step({}, {.now = now});
  flush_after({}, 1ms);
  flush_after({}, 340ms);
  ASSERT_EQ(controller.unloaded_flush_latency(), 340ms);
  for (int i = 0; i < 3; ++i) flush_after(128_KiB, 5ms);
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

Scenario on_preset(const char* name, double commits, double reads) {
  return {.drive = devices::find_preset(name).value(),
          .commits_per_second = commits,
          .reads_per_second = reads};
}

TEST(ClosedLoop, MeetsItsBoundsOnNoisyFlashAndCloudVolumes) {
  expect_met(on_preset("jittery", 50, 200));
  expect_met(on_preset("stalling", 50, 200));
  expect_met(on_preset("gp3", 50, 200));
  expect_met(on_preset("sd-card", 4, 5));
}

TEST(ClosedLoop, AFlushThatCostsNothingDoesNotPassForAnEmptyQueue) {
  Scenario scenario = on_preset("gp3", 50, 200);
  scenario.claims_cache = true;
  expect_met(scenario);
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

TEST(Controller, YieldsWhileOthersFloodTheDriveAndTriesAgainLater) {
  Controller controller;
  controller.start_from({100_MBps, 2ms, {}});
  Observation seen{.now = Instant(1h), .waiting = Waiting::kCommitters};
  const auto run_for = [&](Duration time) {
    Decision decision;
    for (const Instant end = seen.now + time; seen.now < end;) {
      seen.now += 5ms;
      seen.written += 200_MBps * 5ms;
      seen.pacer = {.metered = 4_KiB, .backlogged = true};
      decision = controller.step({}, seen);
    }
    return decision;
  };
  EXPECT_TRUE(run_for(1s).pace);
  EXPECT_FALSE(run_for(4s).pace);
  EXPECT_EQ(controller.mode(), Mode::kYield);
  EXPECT_TRUE(run_for(kParams.yield_time - 1s).pace);
}

}  // namespace
}  // namespace fastdrain::policy
