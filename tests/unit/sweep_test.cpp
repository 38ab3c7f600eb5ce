#include <gtest/gtest.h>

#include <set>

#include "bench/control/meter.h"
#include "bench/control/pass_rates.h"

namespace fastdrain::simulate {
namespace {

// A meter whose chunks the test completes.
struct MeterBench {
  explicit MeterBench(size_t lanes, const policy::Pace& pace)
      : meter({.lanes = lanes}, [this](const Meter::Chunk& chunk) { in_flight.push_back(chunk); }),
        sent(lanes) {
    meter.advance(now);
    meter.set_pace(pace);
  }

  void run_for(Duration time) {
    for (const Instant end = now + time; now < end;) {
      while (!in_flight.empty()) {
        const Meter::Chunk chunk = in_flight.back();
        in_flight.pop_back();
        sent[chunk.lane] += chunk.size;
        if (chunk.in_window) meter.end_chunk(chunk);
      }
      now = std::min(meter.next_event(), end);
      meter.advance(now);
    }
  }

  Instant now{1h};
  std::vector<Meter::Chunk> in_flight;
  Meter meter;
  std::vector<Bytes> sent;
};

TEST(SimulatedMeter, SharesTheRateByBytesWhateverTheSizeOfTheWrites) {
  MeterBench bench(2, {100_MBps, 64_KiB, 1_MiB});
  bench.meter.offer(0, {}, 64_MiB, false);
  for (int i = 0; i < 256; ++i) bench.meter.offer(1, {}, 256_KiB, false);
  bench.run_for(500ms);
  for (const Bytes sent : bench.sent) EXPECT_NEAR(sent / 500ms / 50_MBps, 1, 0.01);
  EXPECT_EQ(bench.meter.collect().largest_step, 64_KiB);
}

TEST(SimulatedMeter, ACrowdTakesTurnsAtOneWindowAndALightSenderPasses) {
  MeterBench bench(49, {10'000_MBps, 64_KiB, 128_KiB});
  for (size_t lane = 0; lane < 48; ++lane) bench.meter.offer(lane, {}, 1_MiB, false);
  for (int i = 0; i < 1000; ++i) bench.meter.advance(bench.now += 10us);
  std::set<size_t> lanes;
  for (int i = 0; i < 51; ++i) {
    ASSERT_EQ(bench.in_flight.size(), 2);
    const Meter::Chunk oldest = bench.in_flight.front();
    bench.in_flight.erase(bench.in_flight.begin());
    lanes.insert(oldest.lane);
    bench.meter.end_chunk(oldest);
  }
  EXPECT_EQ(lanes.size(), 48);
  bench.meter.offer(48, {}, 4_KiB, false);
  EXPECT_EQ(bench.in_flight.back().lane, 48);
}

TEST(SimulatedMeter, WhatIsHeldTooLongLeavesWhole) {
  MeterBench bench(1, {1_MBps, 64_KiB, 128_KiB});
  bench.meter.offer(0, {}, 16_MiB, false);
  bench.run_for(650ms);
  EXPECT_GT(bench.meter.held(0), 15_MiB);
  bench.run_for(110ms);
  EXPECT_EQ(bench.meter.held(0), Bytes{});
}

TEST(Sweep, TheControllerHearsOfTheVictimFromTheCensus) {
  Scenario scenario{.drive = devices::find_preset("gp3").value(),
                    .bulk = false,
                    .commits_per_second = 1e-4,
                    .reads_per_second = 0,
                    .length = 300s};
  std::vector<policy::Waiting> heard;
  scenario.watch = [&](const policy::Observation& seen, auto&, auto&) {
    heard.push_back(seen.waiting);
  };
  run(scenario);
  // It forgets a committer after 90 s, and there are two commits.
  EXPECT_EQ(heard.front(), policy::Waiting::kCommitters);
  EXPECT_GT(std::ranges::count(heard, policy::Waiting::kNobody), 100);
}

TEST(Sweep, FlashIsSpreadEvenlyOverTheLogarithmOfItsSpeed) {
  std::array<int, 3> thirds{};  // 20 MB/s to 7 GB/s is three factors of 7
  int flash = 0;
  for (uint64_t seed = 1; seed <= 600; ++seed) {
    const devices::Model drive = random_scenario(seed, 7000_MBps).drive;
    ASSERT_EQ(drive.impossibility(), std::nullopt) << seed;
    if (kind_of(drive) > Kind::kStalling) continue;
    ++flash;
    ++thirds.at(drive.sustained_rate() < 141_MBps ? 0 : drive.sustained_rate() < 993_MBps ? 1 : 2);
  }
  for (const int count : thirds) EXPECT_NEAR(1.0 * count / flash, 1.0 / 3, 0.1);
}

TEST(Sweep, ARestartOfTheDaemonKeepsTheTail) {
  for (uint64_t seed = 1; seed <= 20; ++seed) {
    const Scenario scenario{.drive = devices::find_preset("table1-32nd").value(),
                            .length = 7s,
                            .seed = seed,
                            .restart = 3s};
    EXPECT_LT(run(scenario).slowest_commit, 100ms) << seed;
  }
}

TEST(PassRates, OnlyADropBeyondChanceCounts) {
  const PassRates recorded{{"flash", {100, 100, 99, 64}}};
  EXPECT_TRUE(drops(recorded, {{"flash", {100, 99, 100, 60}}}).empty());
  EXPECT_EQ(drops(recorded, {{"flash", {100, 98, 99, 59}}}).size(), 2);
  EXPECT_EQ(drops(recorded, {{"card", {100, 100, 100, 100}}}).size(), 1);
}

}  // namespace
}  // namespace fastdrain::simulate
