#include "daemon/policy/read_law.h"

#include "daemon/policy/read_rate_law.h"

#include <gtest/gtest.h>

#include <random>

namespace fastdrain::policy {
namespace {

// A drive, and readers that always fill the window.
struct ReadLoop {
  BytesPerSecond rate;
  Duration latency;
  bool soft = false;       // each request in flight slows the others, also below the knee
  Duration per_request{};  // that the drive spends on each, whatever its size
  ReadLaw law = ReadLaw();
  ReadLaw::Limit limit = law.update({}, {});
  Instant now{1h};
  double unfinished = 0;  // pieces
  std::mt19937_64 random{1};

  struct Outcome {
    double share;
    Duration mean_latency;
  };

  Outcome run(Duration length) {
    Reads all;
    Duration waited{};
    for (Duration done{}; done < length; done += kParams.look) {
      const Bytes in_flight = limit.chunk * (limit.window.count / limit.chunk.count + 1);
      const Duration busy = in_flight / rate + per_request * (in_flight.count / limit.chunk.count);
      const Duration each = soft ? latency + busy : std::max(latency, busy);
      unfinished += in_flight / each * kParams.look / limit.chunk *
                    std::lognormal_distribution(0.0, 0.03)(random);
      const auto pieces = static_cast<int64_t>(unfinished);
      unfinished -= static_cast<double>(pieces);
      const Reads tick{pieces, limit.chunk * pieces, 1};
      waited += each * pieces;
      limit = law.update({.now = now += kParams.look}, tick);
      all.pieces += pieces;
      all.bytes += tick.bytes;
    }
    return {all.bytes / length / rate, waited / all.pieces};
  }
};

TEST(ReadLaw, KeepsAnyDriveBusyWithAShortQueue) {
  for (const auto& [rate, latency] : std::vector<std::pair<BytesPerSecond, Duration>>{
           {125_MBps, 2ms}, {500_MBps, 600us}, {7000_MBps, 150us}, {2000_MBps, 8ms}}) {
    ReadLoop loop{rate, latency};
    const auto [share, mean_latency] = loop.run(20s);
    EXPECT_GT(share, 0.94) << to_string(rate);
    EXPECT_LT(mean_latency, 3 * latency + 1ms) << to_string(rate);
  }
}

TEST(ReadLaw, ADriveWithoutAKneeKeepsNearlyAllItsSpeed) {
  for (const Duration latency : {100us, 400us, 2000us}) {
    ReadLoop loop{2500_MBps, latency, true};
    EXPECT_GT(loop.run(20s).share, 0.9) << to_string(latency);
  }
}

TEST(ReadLaw, CutsLessWhileRequestsAreCostly) {
  ReadLoop loop{500_MBps, 600us, false, 200us};
  loop.run(1s);
  EXPECT_GT(loop.run(20s).share, 0.93);  // pieces of 256 KiB would leave 72 %
  loop.per_request = 0us;
  loop.run(60s);
  EXPECT_LT(loop.run(5s).mean_latency, 3ms);
}

TEST(ReadLaw, FollowsADriveWhoseLatencyChanges) {
  ReadLoop loop{2000_MBps, 500us};
  loop.run(2s);
  loop.latency = 5ms;
  loop.run(2s);
  EXPECT_GT(loop.run(5s).share, 0.94);
  loop.latency = 500us;
  loop.run(2s);
  EXPECT_LT(loop.run(5s).mean_latency, 1500us);
}

TEST(ReadLaw, ADiskReadsOneAtATimeOnlyWhileACommitWaits) {
  ReadLoop loop{150_MBps, 8ms};
  loop.run(2s);
  const auto window = [&](bool seeks, bool commit_waits) {
    return loop.law.update({.now = loop.now, .seeks = seeks, .commit_waits = commit_waits}, {})
        .window;
  };
  EXPECT_EQ(window(true, true), Bytes{});
  EXPECT_GT(window(true, false), Bytes{});
  EXPECT_GT(window(false, true), Bytes{});
}

TEST(Bursts, AHighFloorLeavesNoGaps) {
  EXPECT_LT(1 + Bursts::for_floor(0.5).gap, 2);
  EXPECT_LT(Bursts::for_floor(0.7).gap, Bursts::for_floor(0.5).gap);
  EXPECT_EQ(Bursts::for_floor(0.9).gap, 0);
  EXPECT_EQ(Bursts::for_floor(0).gap, Bursts::for_floor(0.5).gap);
}

// Readers want `demand` of a drive of 100 MB/s. Returns their mean rate over a minute, and the
// share of the rounds in which commits met a full queue.
std::pair<double, double> under_read_limits(BytesPerSecond demand) {
  ReadRateLaw law;
  std::optional<BytesPerSecond> limit;
  constexpr int kRounds = 600;
  double sum = 0;
  double saturated = 0;
  for (int round = 0; round < kRounds; ++round) {
    const BytesPerSecond offered = std::min(demand, limit.value_or(demand));
    const bool full = offered > 100_MBps;
    const BytesPerSecond read = std::min(offered, 100_MBps);
    const Duration latency = full ? 200ms : 3ms;
    limit = law.update(
        {Instant(1h) + round * ReadRateLaw::kRound, read, latency, Latencies::of(latency, 5)}, 0.5);
    sum += read / std::min(demand, 100_MBps);
    saturated += full ? 1 : 0;
  }
  return {sum / kRounds, saturated / kRounds};
}

TEST(ReadRateLaw, StaysBelowTheDrivesSpeedAndLeavesAHarmlessReaderAlone) {
  const auto [share, saturated] = under_read_limits(900_MBps);
  EXPECT_GT(share, 0.9);
  EXPECT_LT(saturated, 0.03);
  EXPECT_GT(under_read_limits(60_MBps).first, 0.99);
}

}  // namespace
}  // namespace fastdrain::policy
