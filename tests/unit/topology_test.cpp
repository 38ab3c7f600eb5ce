#include "daemon/sysfs/topology.h"

#include "daemon/sysfs/groups.h"
#include "tests/unit/kernel_tree.h"

namespace fastdrain {
namespace {

using testing::ElementsAre;

class TopologyTest : public KernelTreeTest {
 protected:
  void disk(const std::string& name, const std::map<std::string, std::string>& attributes) {
    const std::string directory = "/sys/block/" + name + "/";
    put(directory + "diskseq", std::to_string(++diskseq_));
    put(directory + "dev", "8:" + std::to_string(diskseq_));
    put(directory + "size", "1000000");
    for (const auto& [attribute, text] : attributes) put(directory + attribute, text);
    link("/sys/class/block/" + name, "/sys/block/" + name);
  }

  void partition(const std::string& parent, const std::string& name) {
    put("/sys/block/" + parent + "/" + name + "/partition", "1");
    link("/sys/class/block/" + name, "/sys/block/" + parent + "/" + name);
  }

  [[nodiscard]] Topology scan() const { return scan_topology(files()); }

  static std::vector<std::string> cache_paths(const DriveLayout& drive) {
    std::vector<std::string> paths(drive.caches.size());
    std::ranges::transform(drive.caches, paths.begin(), &PageCache::path);
    return paths;
  }

 private:
  int diskseq_ = 0;
};

TEST_F(TopologyTest, AGenericDeviceNeedNotShareItsDisksNumber) {
  disk("nvme1n2",
       {{"mq", ""}, {"device/subsysnqn", "nqn.x"}, {"device/ng3n12", ""}, {"device/ng3n2", ""}});
  EXPECT_EQ(scan().drives.at(0).nvme_generic, "ng3n2");
}

TEST_F(TopologyTest, ALoopDeviceIsSeenOnTheDriveBelowItsFile) {
  disk("sda", {{"mq", ""}});
  disk("sdb", {{"mq", ""}});
  disk("loop0", {{"mq", ""}, {"loop/backing_file", "/srv/images/one"}});
  link("/sys/dev/block/8:1", "/sys/block/sda");
  link("/sys/dev/block/8:2", "/sys/block/sdb");
  put("/proc/1/mountinfo",
      "1 0 8:1 / / rw - ext4 /dev/sda rw\n2 1 8:2 / /srv rw - xfs /dev/sdb rw\n"
      "3 2 0:9 / /srv/image rw - tmpfs none rw");
  const auto drives = scan().drives;
  EXPECT_THAT(cache_paths(drives.at(0)), ElementsAre("/dev/sda"));
  EXPECT_THAT(drives.at(1).caches,
              testing::Contains(PageCache{"8:3", "/dev/loop0", 3, /*looped=*/true}));
}

TEST_F(TopologyTest, AGroupIsOneDriveWithTheVolumesInsideIt) {
  disk("sda", {{"mq", ""}, {"device/model", "Cloud"}});
  disk("sdb", {{"mq", ""}, {"device/model", "Cloud"}});
  disk("sdc", {{"mq", ""}});
  disk("md0", {{"slaves/sda", ""}, {"slaves/sdb", ""}});
  disk("md1", {{"slaves/sdb", ""}, {"slaves/sdc", ""}});
  const Topology grouped = with_groups(scan(), {{"instance", {"Cloud", "absent"}}});
  ASSERT_EQ(grouped.drives.size(), 2);
  EXPECT_THAT(grouped.drives[0].queues, ElementsAre(1, 2));
  EXPECT_THAT(grouped.drives[0].group, ElementsAre("sdb"));
  EXPECT_THAT(cache_paths(grouped.drives[0]), ElementsAre("/dev/sda", "/dev/sdb", "/dev/md0"));
  ASSERT_EQ(grouped.volumes.size(), 1);
  EXPECT_THAT(grouped.volumes[0].members, ElementsAre(1, 3));
}

TEST_F(TopologyTest, NetworkDevicesLeaveRoomForLocalDrives) {
  for (int i = 0; i < 70; ++i) disk((i % 2 == 0 ? "nbd" : "rbd") + std::to_string(i), {{"mq", ""}});
  disk("sda", {{"mq", ""}});
  EXPECT_EQ(scan().drives.size(), 17);
  EXPECT_EQ(scan().drives.back().name, "sda");
}

TEST_F(TopologyTest, MultipathHeadHasTheCacheAndItsPathsTheQueues) {
  disk("nvme0c0n1", {{"mq", ""}, {"hidden", "1"}});
  disk("nvme0c12n1", {{"mq", ""}, {"hidden", "1"}});
  disk("nvme0n1", {{"nsid", "1"}, {"device/subsysnqn", "nqn.x"}});
  const auto drives = scan().drives;
  ASSERT_EQ(drives.size(), 1);
  EXPECT_THAT(drives[0].queues, ElementsAre(1, 2));
  EXPECT_THAT(cache_paths(drives[0]), ElementsAre("/dev/nvme0n1"));
  EXPECT_EQ(drives[0].nvme_subsystem, "nqn.x");
}

TEST_F(TopologyTest, StackedVolumesBelongToTheDriveBelow) {
  disk("sda", {{"mq", ""}});
  disk("sdb", {{"mq", ""}});
  disk("loop0", {{"mq", ""}});
  partition("sda", "sda2");
  disk("dm-0", {{"slaves/sda2", ""}});
  disk("dm-1", {{"slaves/dm-0", ""}, {"dm/name", "home"}});
  disk("md0", {{"slaves/sda", ""}, {"slaves/sdb", ""}});
  put("/sys/fs/btrfs/id/devices/dm-1");
  link("/sys/fs/btrfs/id/bdi", "/sys/class/bdi/btrfs-1");
  put("/proc/self/mountinfo", "30 1 0:27 / /my\\040home rw shared:1 - btrfs /dev/mapper/home rw");

  const Topology topology = scan();
  ASSERT_EQ(topology.drives.size(), 2);
  EXPECT_THAT(cache_paths(topology.drives[0]),
              ElementsAre("/dev/dm-0", "/dev/dm-1", "/dev/sda", "/my home"));
  EXPECT_EQ(topology.drives[0].caches.back().bdi, "btrfs-1");
  ASSERT_EQ(topology.volumes.size(), 1);
  EXPECT_THAT(topology.volumes[0].members, ElementsAre(1, 2));
  EXPECT_EQ(topology.volumes[0].caches.at(0).path, "/dev/md0");
}

TEST_F(TopologyTest, LeavesTheInnerLayersOfALogicalVolumeUnopened) {
  const std::string uuid = "LVM-" + std::string(64, 'a');
  disk("sda", {{"mq", ""}});
  disk("dm-0", {{"slaves/sda", ""}, {"dm/uuid", uuid + "-tdata"}});
  disk("dm-1", {{"slaves/dm-0", ""}, {"dm/uuid", uuid}});
  disk("dm-2", {{"slaves/dm-1", ""}, {"dm/uuid", "CRYPT-LUKS2-0123-home"}});
  EXPECT_THAT(cache_paths(scan().drives.at(0)), ElementsAre("/dev/dm-1", "/dev/dm-2", "/dev/sda"));
}

TEST_F(TopologyTest, CandidateNeedsBothTheNguidAndTheSize) {
  const std::string nguid = "4644524e-4354-524c-0000-000000000001";
  disk("nvme0n1", {{"mq", ""}, {"nguid", nguid}});
  disk("nvme0n2", {{"mq", ""}, {"nguid", nguid}, {"size", "256"}});
  disk("nvme0n3", {{"mq", ""}, {"size", "256"}});
  const auto candidates = scan().candidates;
  ASSERT_EQ(candidates.size(), 1);
  EXPECT_EQ(candidates[0].name, "nvme0n2");
}

}  // namespace
}  // namespace fastdrain
