#include <gtest/gtest.h>

#include "bench/control/sweep.h"

namespace fastdrain::policy {
namespace {

using simulate::Scenario;

// The bytes that the drive had taken at each tick, and the rung that the supervisor was on.
class Timeline {
 public:
  explicit Timeline(Scenario scenario) {
    scenario.watch = [&](const Observation& seen, const Decision&, const Controller& controller) {
      if (first_byte_ == Instant{} && controller.drive.flooded) first_byte_ = seen.now;
      if (first_byte_ != Instant{}) written_[seen.now - first_byte_] = seen.written;
      supervisor = controller.supervisor;
    };
    run(scenario);
    scenario.watch = {};
    scenario.policy = Policy::kObserve;
    unpaced_ = run(scenario).bulk;
  }

  // Of the unpaced speed. Times count from the flood's first byte.
  [[nodiscard]] double share(Duration from, Duration to) const {
    const auto& [began, before] = *written_.lower_bound(from);
    const auto& [ended, after] = *written_.lower_bound(to);
    return (after - before) / (ended - began) / unpaced_;
  }

  Supervisor supervisor;

 private:
  Instant first_byte_;
  std::map<Duration, Bytes> written_;
  BytesPerSecond unpaced_;
};

Scenario flood_on(const std::string& preset, Duration length) {
  Scenario scenario{.drive = devices::find_preset(preset).value(), .length = length};
  scenario.commits_per_second = scenario.drive.disk ? 4 : 50;
  scenario.reads_per_second = 5;
  return scenario;
}

TEST(Supervisor, RestoresTheFloorWithin3sWhenALawAsksForOnePercent) {
  for (const char* preset : {"table1-8th", "jittery", "gp3", "hard-disk", "server-pe8110"}) {
    Scenario scenario = flood_on(preset, 6s);
    const BytesPerSecond speed = scenario.drive.sustained_rate();
    scenario.tuning.fault = [=](Pace& pace) { pace.rate = speed * 0.01; };
    const Timeline timeline(scenario);
    EXPECT_LT(timeline.share(500ms, 1500ms), scenario.floor) << preset;
    EXPECT_GT(timeline.share(3s, 3500ms), scenario.floor) << preset;
    EXPECT_GT(timeline.share(3500ms, 5500ms), scenario.floor) << preset;
    EXPECT_EQ(timeline.supervisor.rung, Rung::kWindow) << preset;
    EXPECT_EQ(timeline.supervisor.reason, Reason::kBelowFloor) << preset;
  }
}

TEST(Supervisor, LeavesAWorkingLawInForce) {
  for (const char* preset : {"table1-8th", "jittery", "gp3", "hard-disk"})
    EXPECT_EQ(Timeline(flood_on(preset, 10s)).supervisor.rung, Rung::kLaw) << preset;
}

TEST(QuickStart, FlashAndVolumesAreAtSpeedAfter300ms) {
  for (const char* preset : {"table1-32nd", "server-pe8110", "gp3"})
    EXPECT_GT(Timeline(flood_on(preset, 2s)).share(300ms, 800ms), 0.9) << preset;
}

// Pacing itself costs this drive nearly a tenth, as it blocks writes now and then.
TEST(QuickStart, ClientNvmeIsAtItsPacedSpeedAfter300ms) {
  const Timeline timeline(flood_on("client-tlc", 3s));
  EXPECT_GT(timeline.share(300ms, 800ms), 0.9 * timeline.share(1s, 2900ms));
  EXPECT_GT(timeline.share(300ms, 800ms), 0.8);
}

TEST(QuickStart, ADiskIsAtItsPacedSpeedAfter3s) {
  const Timeline timeline(flood_on("hard-disk", 21s));
  EXPECT_GT(timeline.share(3s, 5s), 0.9 * timeline.share(5s, 20s));
  EXPECT_GT(timeline.share(3s, 5s), 0.8);
}

TEST(Supervisor, YieldsWhileOthersFloodTheDriveAndTriesAgainLater) {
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
  const Instant yielded = controller.supervisor.moved;
  EXPECT_FALSE(run_for(yielded + kParams.yield_time - 1s - seen.now).pace);
  EXPECT_TRUE(run_for(2s).pace);
}

}  // namespace
}  // namespace fastdrain::policy
