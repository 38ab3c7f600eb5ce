#include "daemon/ctl/doctor.h"

#include <nlohmann/json.hpp>

#include "tests/unit/kernel_tree.h"

namespace fastdrain::ctl {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

auto finding(const char* problem, const char* fix) {
  return AllOf(Field(&Finding::problem, HasSubstr(problem)), Field(&Finding::fix, HasSubstr(fix)));
}

// Starts from a machine on which all is well.
class DoctorTest : public KernelTreeTest {
 protected:
  void SetUp() override {
    KernelTreeTest::SetUp();
    put("/sys/kernel/btf/vmlinux");
    put("/proc/fastdrain/control");
    put("/proc/sys/vm/dirty_ratio", "20");
    put("/proc/sys/vm/dirty_background_ratio", "10");
    put("/proc/sys/vm/dirty_writeback_centisecs", "500");
  }
};

TEST_F(DoctorTest, FindsNothingWithTheDefaultsOrSaneByteLimits) {
  EXPECT_THAT(examine_machine(files()), IsEmpty());
  put("/proc/sys/vm/dirty_ratio", "0");
  put("/proc/sys/vm/dirty_background_ratio", "0");
  put("/proc/sys/vm/dirty_bytes", "268435456");
  put("/proc/sys/vm/dirty_background_bytes", "134217728");
  EXPECT_THAT(examine_machine(files()), IsEmpty());
}

TEST_F(DoctorTest, NamesAPercentageGivenAsBytes) {
  put("/proc/sys/vm/dirty_background_ratio", "0");
  put("/proc/sys/vm/dirty_background_bytes", "5");
  EXPECT_THAT(examine_machine(files()),
              ElementsAre(finding("vm.dirty_background_bytes is 5", "dirty_background_ratio=10")));
}

TEST_F(DoctorTest, ExplainsAMissingModuleUnderSecureBoot) {
  std::filesystem::remove(files().path("/proc/fastdrain/control"));
  put("/sys/kernel/security/lockdown", "none [integrity] confidentiality");
  EXPECT_THAT(examine_machine(files()),
              ElementsAre(finding("not loaded", "sign"), finding("controllers", "+io +memory")));
  put("/sys/fs/cgroup/cgroup.subtree_control", "cpu io memory");
  EXPECT_THAT(examine_machine(files()), ElementsAre(finding("not loaded", "sign")));
}

TEST(Doctor, NamesWhatTheDaemonCannotProtect) {
  const auto status = nlohmann::json::parse(R"({"policy": "observe", "unpaced": "/dev/md0",
      "drives": [{"name": "sda", "bulk_out_of_reach": true}, {"name": "sdb"}]})");
  EXPECT_THAT(examine_daemon(status),
              ElementsAre(finding("observe", "policy pace"), finding("/dev/md0", "IOWrite"),
                          finding("sda", "systemd-run")));
}

}  // namespace
}  // namespace fastdrain::ctl
