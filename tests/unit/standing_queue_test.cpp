#include "daemon/policy/standing_queue.h"

#include <gtest/gtest.h>

namespace fastdrain::policy {
namespace {

constexpr BytesPerSecond kGranted = 1000_MBps;

// Runs for `time` with writes that queue, at so many times the granted rate. Returns the speed that
// was shown last.
std::optional<BytesPerSecond> run(StandingQueue& queue, double share, Duration time) {
  Sampler drive;
  drive.flooded = true;
  drive.write_baseline = 100us;
  drive.tick = {.span = kParams.look, .written = kGranted * share * kParams.look};
  drive.writes = {3ms, drive.tick.written, drive.tick.span};
  std::optional<BytesPerSecond> shown;
  for (Duration passed{}; passed < time; passed += kParams.look) {
    if (const auto speed = queue.update(kParams, {}, drive, kGranted, 1_MiB)) shown = speed;
  }
  return shown;
}

TEST(StandingQueue, AShortfallThatIsMadeUpForIsNoQueue) {
  StandingQueue queue;
  for (int round = 0; round < 10; ++round) {
    EXPECT_FALSE(run(queue, 0.88, 100ms));
    EXPECT_FALSE(run(queue, 1.12, 100ms));
  }
}

TEST(StandingQueue, AShortfallThatLastsShowsTheSpeed) {
  StandingQueue queue;
  EXPECT_NEAR(run(queue, 0.88, 250ms).value_or(BytesPerSecond{}) / kGranted, 0.88, 0.01);
  EXPECT_TRUE(queue.stands);
}

}  // namespace
}  // namespace fastdrain::policy
