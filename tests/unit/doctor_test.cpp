#include "daemon/client/doctor.h"

#include <nlohmann/json.hpp>

#include "daemon/client/coverage.h"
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

// One drive, with a file system of the given kind on it.
class CoverageTest : public KernelTreeTest {
 protected:
  nlohmann::json status_with(const std::string& level, const std::string& mounts,
                             const nlohmann::json& drive = {{"name", "sda"}}) {
    for (const std::string disk : {"sda", "sdb"}) {
      put("/sys/class/block/" + disk + "/mq");
      put("/sys/class/block/" + disk + "/size", "1000");
    }
    if (!files().exists("/sys/dev/block/8:0")) {
      link("/sys/dev/block/8:0", "/sys/class/block/sda");
      link("/sys/dev/block/8:16", "/sys/class/block/sdb");
    }
    put("/proc/self/mountinfo", "1 0 0:5 / /proc rw - proc proc rw\n" + mounts);
    nlohmann::json status{{"policy", "pace"}, {"level", level}, {"drives", {drive}}};
    add_coverage(status, files());
    return status;
  }

  static constexpr const char* kExt4 = "2 1 8:0 / /my\\040data rw shared:1 - ext4 /dev/sda rw\n";
};

TEST_F(CoverageTest, TheLevelDecidesWhetherAnythingIsInForce) {
  EXPECT_EQ(mounts_text(status_with("module", kExt4)), "/my data (ext4) is protected\n");
  EXPECT_THAT(examine_daemon(status_with("module", kExt4)), IsEmpty());
  EXPECT_THAT(mounts_text(status_with("cgroup", kExt4)), HasSubstr("partly protected"));
  EXPECT_THAT(examine_daemon(status_with("cgroup", kExt4)),
              ElementsAre(finding("fully", "status")));
  EXPECT_THAT(examine_daemon(status_with("none", kExt4)),
              ElementsAre(finding("paces nothing", "module")));
  for (const nlohmann::json& drive : {nlohmann::json{{"name", "sda"}, {"policy", "observe"}},
                                      {{"name", "sda"}, {"mode", "yield"}},
                                      {{"name", "sda"}, {"trouble", "cannot pace it"}}}) {
    EXPECT_THAT(mounts_text(status_with("module", kExt4, drive)), HasSubstr("not protected"));
    EXPECT_THAT(examine_daemon(status_with("module", kExt4, drive)), Not(IsEmpty()));
  }
}

TEST_F(CoverageTest, NamesTheFileSystemsThatAreOutOfReach) {
  const auto findings = [&](const char* level, const char* mounts) {
    return examine_daemon(status_with(level, mounts));
  };
  EXPECT_THAT(
      findings("module", "2 1 0:40 / /a rw - zfs tank/a rw\n3 1 0:41 / /b rw - zfs tank/b rw"),
      ElementsAre(finding("/a is not protected: ZFS", "zfs_dirty_data_max")));
  EXPECT_THAT(findings("cgroup", "2 1 8:0 / /a rw - ext4 /dev/sda rw,data=journal"),
              ElementsAre(finding("data=journal", "module")));
  EXPECT_THAT(findings("cgroup", "2 1 8:0 / /a rw - exfat /dev/sda rw"),
              ElementsAre(finding("exfat", "module")));
  EXPECT_THAT(findings("module", "2 1 8:0 / /a rw - exfat /dev/sda rw"), IsEmpty());
  EXPECT_THAT(findings("module", "2 1 8:16 / /a rw - xfs /dev/sdb rw"),
              ElementsAre(finding("does not watch sdb", "log")));
  EXPECT_THAT(findings("module", "2 1 8:16 / /a ro - xfs /dev/sdb ro"), IsEmpty());
}

TEST_F(CoverageTest, NamesWhatTheModuleLeavesAlone) {
  put("/sys/block/loop0/loop/dio", "1");
  link("/sys/dev/block/7:0", "/sys/class/block/loop0");
  EXPECT_THAT(examine_daemon(status_with("module", "2 1 7:0 / /a rw - ext4 /dev/loop0 rw")),
              ElementsAre(finding("loop device", "--direct-io=off /dev/loop0")));

  put("/sys/block/sda/queue/zoned", "host-managed");
  EXPECT_THAT(examine_daemon(status_with("module", "", {{"name", "sda"}, {"policy", "observe"}})),
              ElementsAre(finding("zoned", "another drive")));
}

}  // namespace
}  // namespace fastdrain::ctl
