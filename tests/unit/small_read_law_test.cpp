#include "daemon/policy/small_read_law.h"

#include <gtest/gtest.h>

namespace fastdrain::policy {
namespace {

// Readers that keep `depth` reads waiting, and a drive that does `operations` a second.
struct SmallReadLoop {
  int64_t depth = 128;
  double operations = 3000;
  Duration latency = 1ms;  // with no queue
  Bytes size = 4_KiB;
  double writes_per_read = 0;
  ReadConditions seen{.now = Instant(1h)};
  SmallReadLaw law{};
  Bytes window{};
  double unfinished = 0;

  struct Outcome {
    double share;
    Duration mean_latency;
    bool limited;
  };

  Outcome run(Duration length) {
    const Latencies before = seen.reads;
    bool limited = false;
    for (const Instant end = seen.now + length; seen.now < end;) {
      const int64_t room = window > Bytes{} ? (window.count - 1) / size.count + 1 : depth;
      const auto in_flight = static_cast<double>(std::min(depth, room));
      const Duration each = std::max(latency, scaled(1s, in_flight / operations));
      unfinished += in_flight * to_seconds(kParams.look) / to_seconds(each);
      const auto done = static_cast<int64_t>(unfinished);
      unfinished -= static_cast<double>(done);
      seen.now += kParams.look;
      seen.reads = seen.reads + Latencies::of(each, done);
      seen.read += size * done;
      seen.writes = std::llround(static_cast<double>(seen.reads.count) * writes_per_read);
      const Reads tick{done, size * done, room < depth ? done : 0};
      window = law.update(seen, window > Bytes{} ? tick : Reads{});
      limited |= window > Bytes{};
    }
    const Latencies reads = seen.reads - before;
    return {static_cast<double>(reads.count) / to_seconds(length) / operations, reads.mean(),
            limited};
  }
};

TEST(SmallReadLaw, ShortensTheQueueOfASlowDriveAndKeepsItBusy) {
  for (const double operations : {500.0, 3000.0, 12'000.0}) {
    for (const Bytes size : {4_KiB, 16_KiB, 32_KiB}) {
      SmallReadLoop loop{.operations = operations, .size = size};
      EXPECT_GT(loop.run(3s).share, 0.9) << operations;
      const auto [share, mean_latency, limited] = loop.run(10s);
      EXPECT_GT(share, 0.97) << operations;
      EXPECT_LT(mean_latency, 5ms) << operations;
    }
  }
}

TEST(SmallReadLaw, LetsGoWhenTheFloodEnds) {
  SmallReadLoop loop;
  EXPECT_TRUE(loop.run(2s).limited);
  loop.depth = 1;
  loop.run(1s);
  EXPECT_FALSE(loop.run(5s).limited);
  EXPECT_FALSE(loop.law.busy(loop.seen.now));
}

TEST(SmallReadLaw, LeavesAloneWhatIsNoFloodOfSmallReads) {
  const auto limits = [](SmallReadLoop loop) { return loop.run(5s).limited; };
  EXPECT_FALSE(limits({.depth = 1024, .operations = 100'000})) << "a fast drive";
  EXPECT_FALSE(limits({.depth = 4, .latency = 20ms})) << "a few slow reads";
  EXPECT_FALSE(limits({.size = 128_KiB})) << "large reads";
  EXPECT_FALSE(limits({.writes_per_read = 1})) << "a database";
  EXPECT_FALSE(limits({.operations = 200, .seen = {.now = Instant(1h), .seeks = true}}))
      << "a disk";
}

}  // namespace
}  // namespace fastdrain::policy
