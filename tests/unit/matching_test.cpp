#include "daemon/config/matching.h"

#include "daemon/status/unit_commits.h"
#include "tests/unit/kernel_tree.h"

namespace fastdrain {
namespace {

class MatchingTest : public KernelTreeTest {
 protected:
  void SetUp() override {
    KernelTreeTest::SetUp();
    DriveLayout& disk = topology.drives.emplace_back();
    disk.name = "sda";
    disk.model = "WDC WD40EFAX-68J";
    disk.identity = "naa.1";
    disk.rotational = true;
    topology.drives.emplace_back().name = "nvme0n1";
    put("/sys/devices/sda/sda1/partition", "1");
    link("/sys/class/block/sda1", "/sys/devices/sda/sda1");
    link("/sys/dev/block/8:1", "/sys/devices/sda/sda1");
    put("/proc/self/mountinfo", "30 1 8:1 / /srv/my\\040data rw - ext4 /dev/sda1 rw");
    std::filesystem::create_directories(files().path("/dev/disk/by-id"));
    std::filesystem::create_symlink("../../sda1", files().path("/dev/disk/by-id/ata-x-part1"));
  }

  std::vector<std::string> unmatched(const std::string& text) {
    std::vector<std::string> entries;
    for (const auto& entry : match_config(files(), parse_config(text, "f"), topology).unmatched)
      entries.push_back(entry.entry);
    return entries;
  }

  Topology topology;
};

TEST_F(MatchingTest, EachWayOfNamingADriveGoesBeforeTheLessSpecificOnes) {
  std::string text;
  double floor = 0.1;
  for (const char* entry : {"kind:hdd", "WDC*", "WDC WD40EFAX-68JH4N1",
                            "/dev/disk/by-id/ata-x-part1", "/srv/my data/", "sda", "naa.1"}) {
    text += fmt::format("drives.'{}'.floor = {}\n", entry, floor += 0.05);
    const Config config = parse_config(text, "f");
    const Matches matches = match_config(files(), config, topology);
    EXPECT_TRUE(matches.unmatched.empty()) << entry;
    EXPECT_EQ(config.settings_for(matches.sections.at("sda")).floor, floor) << entry;
    EXPECT_EQ(config.settings_for(matches.sections.at("nvme0n1")).floor, 0.5) << entry;
  }
  EXPECT_THROW(parse_config("drives.'kind:tape'.floor = 0.3", "f"), std::runtime_error);
}

TEST_F(MatchingTest, ListsEachEntryThatMatchesNothing) {
  put("/sys/fs/cgroup/system.slice/cgroup.events", "populated 1");
  put("/sys/fs/cgroup/system.slice/postgresql@15-main.service/cgroup.events", "populated 1");
  for (const std::string unit : {"postgresql", "backup"})
    put("/lib/systemd/system/" + unit + ".service");
  EXPECT_THAT(unmatched("protected = ['postgresql.service', 'postgresql@15-main.service']\n"
                        "bulk = ['backup.service', 'bakcup.service']\n"
                        "pace_for = ['/system.slice', 'namespace:db']\n"
                        "metrics_file = '/nowhere/f.prom'\n"
                        "drives.'/srv'.floor = 0.3\ngroups.g = ['sd?', 'vda']"),
              testing::UnorderedElementsAre("postgresql.service", "bakcup.service", "namespace:db",
                                            "/nowhere/f.prom", "/srv", "vda"));
}

TEST(UnitCommitTable, KeepsItsSeriesBoundedAndLosesNoCommit) {
  UnitCommitTable table;
  const fastdrain_commit_times one{{1}, 1000};
  for (int i = 0; i < 100; ++i) table.add(Instant(1h), fmt::format("/u{}.service", i), one);
  EXPECT_EQ(table.units().size(), UnitCommitTable::kMostUnits + 1);
  EXPECT_EQ(table.units().at("other").octaves[0], 100 - UnitCommitTable::kMostUnits);
  table.add(Instant(2h), "/late.service", one);
  EXPECT_TRUE(table.units().contains("late.service"));
  EXPECT_EQ(table.units().size(), UnitCommitTable::kMostUnits + 1);
}

}  // namespace
}  // namespace fastdrain
