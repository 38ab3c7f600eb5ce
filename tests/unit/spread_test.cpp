#include "daemon/policy/spread.h"

#include <gtest/gtest.h>

#include "daemon/policy/params.h"

namespace fastdrain::policy {
namespace {

// The pace of a volume whose members took these parts of each MiB, and may have these rates.
Pace pace_of(const std::vector<Bytes>& parts, const std::vector<BytesPerSecond>& rates,
             Bytes stripe = {}) {
  Spread spread(parts.size(), stripe);
  for (int look = 0; look < 100; ++look) spread.update({.metered = 1_MiB}, parts, 10ms);
  std::vector<std::optional<Pace>> paces(rates.size());
  std::ranges::transform(rates, paces.begin(), [](auto rate) {
    return Pace{rate, 64_KiB, 128_KiB};
  });
  return spread.combine(paces).value();
}

TEST(Spread, TheSlowestMemberByItsShareSetsTheRate) {
  EXPECT_NEAR(pace_of({1_MiB, 1_MiB}, {100_MBps, 40_MBps}).rate / 40_MBps, 1, 0.01);
  EXPECT_NEAR(pace_of({512_KiB, 512_KiB}, {100_MBps, 40_MBps}).rate / 80_MBps, 1, 0.01);
  EXPECT_NEAR(pace_of({1_MiB, {}}, {100_MBps, 40_MBps}).rate / 100_MBps, 1, 0.01);
}

TEST(Spread, AMemberIsNotBackloggedWhileAnotherHasStoppedTheVolume) {
  Spread spread(2, {});
  const auto ask_for = [&](BytesPerSecond first) {
    const std::vector<std::optional<Pace>> paces{Pace{first, 64_KiB, 128_KiB},
                                                 Pace{40_MBps, 64_KiB, 128_KiB}};
    spread.combine(paces);
  };
  ask_for(kParams.least_rate);
  EXPECT_TRUE(spread.part(0, {.backlogged = true}).backlogged);
  EXPECT_FALSE(spread.part(1, {.backlogged = true}).backlogged);
  ask_for(10_MBps);
  EXPECT_TRUE(spread.part(1, {.backlogged = true}).backlogged);
}

TEST(Spread, PiecesAreWholeStripes) {
  const Pace pace = pace_of({512_KiB, 512_KiB, 512_KiB}, {40_MBps, 40_MBps, 40_MBps}, 1_MiB);
  EXPECT_EQ(pace.step, 1_MiB);
  EXPECT_GE(pace.window, 2_MiB);
}

}  // namespace
}  // namespace fastdrain::policy
