#include "daemon/kernel/io_limits.h"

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
