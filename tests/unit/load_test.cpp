#include "bench/colocate/workloads/load.h"

#include <gmock/gmock.h>

#include <atomic>
#include <latch>

namespace fastdrain::bench {
namespace {

// All requests were due `overdue` ago.
Answers answers_of(size_t requests, const Connection& handler, Duration overdue = 0s,
                   uint64_t seed = 1) {
  const std::vector<Instant> due(requests, Clock::now() - overdue);
  return run_load([&] { return handler; }, due, seed);
}

TEST(Load, ARequestDoesNotWaitForTheAnswersBeforeIt) {
  std::latch all_arrived(20);
  const Answers answers = answers_of(20, [&](auto, auto) { all_arrived.arrive_and_wait(); });
  EXPECT_THAT(answers.latencies, testing::Each(testing::Lt(kRequestTimeout)));
}

TEST(Load, LatencyCountsFromWhenARequestWasDue) {
  const Answers answers = answers_of(
      3, [](auto, auto) {}, 5s);
  EXPECT_THAT(answers.latencies, testing::Each(testing::Ge(5s)));
  EXPECT_EQ(answers.first_error, "");
}

TEST(Load, AFailedRequestCountsAsTheTimeout) {
  const Answers answers = answers_of(10, [](uint64_t number, auto) {
    if (number == 4) throw std::runtime_error("refused");
  });
  EXPECT_EQ(std::ranges::count(answers.latencies, kRequestTimeout), 1);
  EXPECT_EQ(answers.latencies.at(4), kRequestTimeout);
  EXPECT_EQ(answers.first_error, "refused");
}

TEST(Load, RequestsBeyondTheMostConnectionsWaitAndAreNotLost) {
  std::latch pool_is_full(kMostConnections);
  std::atomic<size_t> opened = 0;
  const Connect connect = [&] {
    ++opened;
    pool_is_full.arrive_and_wait();
    return [](uint64_t, uint64_t) {};
  };
  const std::vector<Instant> due(3 * kMostConnections, Clock::now());
  EXPECT_EQ(std::ranges::count(run_load(connect, due, 1).latencies, kRequestTimeout), 0);
  EXPECT_EQ(opened, kMostConnections);
}

TEST(Load, TheSeedDecidesTheKeys) {
  const auto keys_for = [](uint64_t seed) {
    std::vector<uint64_t> keys(8);
    answers_of(
        keys.size(), [&](uint64_t number, uint64_t key) { keys[number] = key; }, 0s, seed);
    return keys;
  };
  EXPECT_EQ(keys_for(1), keys_for(1));
  EXPECT_NE(keys_for(1), keys_for(2));
}

}  // namespace
}  // namespace fastdrain::bench
