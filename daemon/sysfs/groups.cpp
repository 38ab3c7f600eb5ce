#include "daemon/sysfs/groups.h"

#include <algorithm>
#include <iterator>

namespace fastdrain {
namespace {

bool is_member(const DriveLayout& drive, const std::vector<std::string>& group) {
  return !drive.zoned && std::ranges::any_of(group, [&](const std::string& entry) {
    return entry == drive.identity || entry == drive.model || entry == drive.name;
  });
}

void absorb(DriveLayout& first, const DriveLayout& other, std::vector<VolumeLayout>& volumes) {
  std::ranges::copy(other.queues, std::back_inserter(first.queues));
  std::ranges::copy(other.caches, std::back_inserter(first.caches));
  std::ranges::copy(other.group, std::back_inserter(first.group));
  first.group.push_back(other.name);
  for (VolumeLayout& volume : volumes) {
    if (std::erase(volume.members, other.diskseq) > 0 &&
        std::ranges::count(volume.members, first.diskseq) == 0)
      volume.members.push_back(first.diskseq);
  }
}

// A volume that now lies on one drive is that drive's, and two on the same drives are one.
void regroup_volumes(Topology& topology) {
  std::vector<VolumeLayout> volumes;
  for (VolumeLayout& volume : topology.volumes) {
    std::ranges::sort(volume.members);
    const auto drive =
        std::ranges::find(topology.drives, volume.members.front(), &DriveLayout::diskseq);
    const auto same = std::ranges::find(volumes, volume.members, &VolumeLayout::members);
    if (volume.members.size() == 1 && !drive->group.empty()) {
      std::ranges::copy(volume.caches, std::back_inserter(drive->caches));
    } else if (same != volumes.end()) {
      std::ranges::copy(volume.caches, std::back_inserter(same->caches));
      same->stripe = std::max(same->stripe, volume.stripe);
    } else {
      volumes.push_back(volume);
    }
  }
  topology.volumes = volumes;
}

}  // namespace

Topology with_groups(Topology topology, const DriveGroups& groups) {
  if (groups.empty()) return topology;
  std::ranges::sort(topology.drives, {}, &DriveLayout::diskseq);
  for (const auto& [name, group] : groups) {
    std::vector<DriveLayout> drives;
    std::optional<size_t> first;
    for (const DriveLayout& drive : topology.drives) {
      if (is_member(drive, group) && first) {
        absorb(drives.at(*first), drive, topology.volumes);
        continue;
      }
      if (is_member(drive, group)) first = drives.size();
      drives.push_back(drive);
    }
    topology.drives = drives;
  }
  regroup_volumes(topology);
  return topology;
}

}  // namespace fastdrain
