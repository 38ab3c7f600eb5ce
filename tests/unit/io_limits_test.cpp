#include "daemon/kernel/io_limits.h"

#include "daemon/kernel/request_size.h"
#include "daemon/pacers/smooth_limit.h"
#include "tests/unit/kernel_tree.h"

namespace fastdrain {
namespace {

class IoLimitsTest : public KernelTreeTest {
 protected:
  void SetUp() override {
    KernelTreeTest::SetUp();
    put("/run/fastdrain/other");
    administer("max");
  }

  void administer(const std::string& limit) { put(kFile, "8:0 wbps=" + limit); }

  [[nodiscard]] std::string limit() const {
    const std::string text = files().text(kFile);
    return text.substr(text.find('=') + 1);
  }

  static constexpr const char* kFile = "/sys/fs/cgroup/my jobs/io.max";
  static constexpr const char* kCgroup = "/my jobs";
};

TEST_F(IoLimitsTest, SetsALimitAndLiftsIt) {
  IoLimits limits(files());
  limits.set("8:0", {{kCgroup, 50_MBps}});
  EXPECT_NEAR(std::stod(limit()), 50e6, 1e4);
  limits.set("8:0", {});
  EXPECT_EQ(limit(), "max");
}

TEST_F(IoLimitsTest, StaysUnderTheAdministratorsLimitAndRestoresIt) {
  administer("30000000");
  IoLimits limits(files());
  limits.set("8:0", {{kCgroup, 50_MBps}});
  EXPECT_EQ(limit(), "30000000");
  limits.set("8:0", {{kCgroup, 20_MBps}});
  EXPECT_NEAR(std::stod(limit()), 20e6, 1e4);
  limits.set("8:0", {});
  EXPECT_EQ(limit(), "30000000");
}

TEST_F(IoLimitsTest, AdoptsALimitThatIsSetMeanwhile) {
  IoLimits limits(files());
  limits.set("8:0", {{kCgroup, 20_MBps}});
  administer("40000000");
  limits.set("8:0", {{kCgroup, 20_MBps}});
  EXPECT_NEAR(std::stod(limit()), 20e6, 1e4);
  limits.set("8:0", {});
  EXPECT_EQ(limit(), "40000000");
}

TEST_F(IoLimitsTest, TheJournalRestoresOurLimitAndNobodyElses) {
  administer("90000000");
  IoLimits limits(files());
  limits.set("8:0", {{kCgroup, 20_MBps}});
  IoLimits::restore_from_journal(files());
  EXPECT_EQ(limit(), "90000000");
  administer("70000000");
  IoLimits::restore_from_journal(files());
  EXPECT_EQ(limit(), "70000000");
}

TEST_F(IoLimitsTest, RestoresALimitOnRequestsAndOneThatTheLastReleaseLeft) {
  put(kFile, "8:0 wiops=900");
  IoLimits limits(files());
  limits.set("8:0", LimitKey::kWriteRequests, {{kCgroup, 200}}, false);
  EXPECT_EQ(limit(), "200");
  IoLimits::restore_from_journal(files());
  EXPECT_EQ(limit(), "900");

  put("/run/fastdrain/limits", "8:0 90000000 /my jobs/");
  administer("20004217");
  IoLimits::restore_from_journal(files());
  EXPECT_EQ(limit(), "90000000");
}

TEST_F(IoLimitsTest, TheRequestSizeComesBackOnlyToTheDriveThatHadIt) {
  const std::string setting = "/sys/block/sda/queue/max_sectors_kb";
  for (const auto& [diskseq, expected] : {std::pair("7", 1280U), {"8", 256U}}) {
    put(setting, "256");
    put("/sys/block/sda/diskseq", diskseq);
    put("/run/fastdrain/request-size.sda", "1280 7");
    RequestSize::restore_from_journal(files());
    EXPECT_EQ(files().number(setting), expected);
    EXPECT_FALSE(files().exists("/run/fastdrain/request-size.sda"));
  }
}

TEST(MeanRequest, BytesThatWereCountedAheadDoNotMakeRequestsLookSmall) {
  policy::MeanRequest mean;
  mean.update({}, 0, 256_KiB);
  mean.update(32_MiB, 32, 256_KiB);
  mean.update(32_MiB, 128, 256_KiB);
  EXPECT_EQ(mean.share(), 1);
  mean.update(33_MiB, 192, 256_KiB);
  EXPECT_EQ(mean.share(), 1.0 / 16);
}

TEST(MeanRequest, TheTailOfOneBioDoesNotMakeRequestsLookSmall) {
  policy::MeanRequest mean;
  mean.update({}, 0, 256_KiB);
  mean.update(32_MiB, 130, 256_KiB);
  mean.update(32_MiB, 154, 256_KiB);
  EXPECT_GT(mean.share(), 0.9);
}

// Returns the longest time between two writes of the limit, while the drive gets `got`.
Duration longest_rest(BytesPerSecond rate, BytesPerSecond got) {
  SmoothLimit limit;
  Instant written(1h);
  Duration longest{};
  for (Instant now = written; now < Instant(1h + 2s); now += 5ms) {
    limit.count(now, rate, got * 5ms);
    if (limit.follow(now, rate, true, 15ms))
      longest = std::max<Duration>(longest, now - std::exchange(written, now));
  }
  return longest;
}

TEST(SmoothLimit, ALimitThatDoesNotBindIsLeftAloneForASlice) {
  EXPECT_LT(longest_rest(700_MBps, 750_MBps), policy::kSlice);
  EXPECT_GT(longest_rest(700_MBps, 1500_MBps), policy::kSlice);
}

TEST_F(IoLimitsTest, ALimitThatCannotBeSetIsAnError) {
  put("/sys/fs/cgroup/odd/io.max/is-a-folder");
  IoLimits limits(files());
  EXPECT_THROW(limits.set("8:0", {{"/odd", 20_MBps}}), std::system_error);
}

TEST_F(IoLimitsTest, AVanishedCgroupIsNoError) {
  IoLimits limits(files());
  limits.set("8:0", {{"/gone", 20_MBps}, {kCgroup, 20_MBps}});
  EXPECT_NEAR(std::stod(limit()), 20e6, 1e4);
}

}  // namespace
}  // namespace fastdrain
