#include "daemon/policy/flush_law.h"

#include <gtest/gtest.h>

namespace fastdrain::policy {
namespace {

// What a law that believes in 2 MB/s makes of one flush, which stored `chunk` in `latency`.
BytesPerSecond drain_after(Bytes chunk, Duration latency) {
  Sampler drive;
  drive.flooded = true;
  drive.seen.pacer.backlogged = true;
  drive.chunk = chunk;
  drive.idle_flushes.add(2ms);
  drive.flushes.add(latency);
  drive.flush = {latency, chunk, latency};
  FlushLaw law{.drain = 2_MBps};
  law.queue = -1s;  // the flush before took no time
  law.update(kParams, {}, {}, drive, 1_MBps);
  return law.drain;
}

TEST(FlushLaw, OneLongChunkCorrectsAnEstimateThatIsFarTooLow) {
  EXPECT_NEAR(drain_after(512_KiB, 42ms) / (512_KiB / 42ms), 0.9, 0.01);
}

TEST(FlushLaw, AShortChunkDoesNot) { EXPECT_LE(drain_after(32_KiB, 2ms), 2_MBps); }

}  // namespace
}  // namespace fastdrain::policy
