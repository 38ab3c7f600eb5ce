#include "daemon/status/report.h"

#include "tests/unit/property.h"

namespace fastdrain {
namespace {

TEST(Report, EveryLatencyLiesInItsBucket) {
  expect_property([](uint32_t number) {
    const uint64_t microseconds = number % 60'000'000;
    const uint32_t bucket = fastdrain_bucket_of(microseconds);
    RC_ASSERT(fastdrain_bucket_start(bucket) <= microseconds);
    RC_ASSERT(microseconds < fastdrain_bucket_start(bucket + 1));
  });
  EXPECT_EQ(fastdrain_bucket_of(UINT64_MAX), FASTDRAIN_BUCKETS - 1);
}

TEST(Report, PercentilesCoverOnlyTheWindow) {
  fastdrain_usage earlier{};
  earlier.latency[FASTDRAIN_LATENCY_FSYNC][fastdrain_bucket_of(900'000)] = 500;
  fastdrain_usage now = earlier;
  now.latency[FASTDRAIN_LATENCY_FSYNC][fastdrain_bucket_of(1000)] = 98;
  now.latency[FASTDRAIN_LATENCY_FSYNC][fastdrain_bucket_of(50'000)] = 2;
  const Report report = usage_report(now, earlier);
  const auto value = [&](const char* name) {
    return static_cast<double>(std::get<uint64_t>(report.at(name)));
  };
  EXPECT_EQ(value("FsyncCount"), 100);
  EXPECT_NEAR(value("FsyncP50USec"), 1000, 63);
  EXPECT_NEAR(value("FsyncP99USec"), 50'000, 3125);
  EXPECT_EQ(value("ReadP99USec"), 0);
}

TEST(Report, NamesBecomeSafeText) {
  EXPECT_EQ(printable("größe 日本"), "größe 日本");
  EXPECT_EQ(printable("a\x1b[2J\n"), "a\\x1b[2J\\x0a");
  EXPECT_EQ(printable("\xff\xc0\x80\xed\xa0\x80\xe6\x97"),
            "\\xff\\xc0\\x80\\xed\\xa0\\x80\\xe6\\x97");
}

}  // namespace
}  // namespace fastdrain
