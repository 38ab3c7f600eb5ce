#include <gtest/gtest.h>

#include "daemon/policy/controller.h"

namespace fastdrain::policy {
namespace {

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

TEST(Controller, ABurstThatTheBufferTookDoesNotSetThePaceForARestart) {
  Controller controller;
  Observation seen{.now = Instant(1h), .waiting = Waiting::kCommitters};
  controller.step({}, seen);
  controller.gauge.state.drain_rate = 900_MBps;
  ASSERT_EQ(controller.mode(), Mode::kSearch);
  EXPECT_LT(controller.unattended({}).rate, kParams.first_rate);
}

TEST(Controller, ALearnedRateIsNotOvershotAfterTheBaselineIsMeasured) {
  Controller controller;
  controller.start_from({25_MBps, 5ms, {}});
  Observation seen{.now = Instant(1h), .waiting = Waiting::kCommitters};
  for (int flushes = 0; flushes < controller.tuning.flush.probes + 6; ++flushes) {
    const FlushSample flush{
        .issued = seen.now + 15ms, .done = seen.now + 20ms, .written_before = seen.written};
    seen.now = flush.done;
    seen.written += 25_MBps * 20ms;
    seen.pacer = {.metered = 25_MBps * 20ms, .backlogged = true};
    seen.flushes = {&flush, 1};
    controller.step({}, seen);
  }
  EXPECT_EQ(controller.flush.to_probe, 0);
  EXPECT_GT(controller.flush.drain, 25_MBps);
  EXPECT_LT(controller.flush.drain, 27_MBps);
}

TEST(Controller, FactsAloneChooseTheLaw) {
  const auto law_for = [](Observation seen) {
    if (seen.waiting == Waiting::kNobody) seen.waiting = Waiting::kCommitters;
    seen.now = Instant(1h);
    Controller controller;
    controller.step({}, seen);
    return controller.law;
  };
  EXPECT_EQ(law_for({}), Law::kFlush);
  EXPECT_EQ(law_for({.now = {}, .write_cache = false}), Law::kQueue);
  EXPECT_EQ(law_for({.now = {}, .waiting = Waiting::kReaders}), Law::kQueue);
  EXPECT_EQ(law_for({.now = {}, .seeks = true}), Law::kSeek);
  EXPECT_EQ(law_for({.now = {}, .report = status(false), .seeks = true}), Law::kHint);
  EXPECT_EQ(law_for({.now = {}, .pacer = {.lump = 100ms}, .report = status(false)}), Law::kCgroup);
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
  EXPECT_EQ(own_time(340ms, 200ms), 200ms);
}

// As on a member of an md array, whose superblock is written with FUA.
TEST(Controller, AFlushAfterWritesWithFuaDoesNotShowThatFlushesAreFree) {
  const auto law_after = [](bool had_work) {
    const Instant start(1h);
    const std::array flushes{FlushSample{start, start + 40us, 4_KiB, had_work},
                             FlushSample{start + 1ms, start + 1040us, 8_KiB, had_work}};
    Controller controller;
    controller.step({}, {.now = start + 2ms, .flushes = flushes, .waiting = Waiting::kCommitters});
    return controller.law;
  };
  EXPECT_EQ(law_after(true), Law::kQueue);
  EXPECT_EQ(law_after(false), Law::kFlush);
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

}  // namespace
}  // namespace fastdrain::policy
