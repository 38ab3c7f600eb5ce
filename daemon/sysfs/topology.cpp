#include "daemon/sysfs/topology.h"

#include <fmt/ranges.h>

#include <map>

#include "fastdrain/hint_protocol.h"

namespace fastdrain {
namespace {

std::string block(const std::string& name) { return "/sys/class/block/" + name; }

// nvme0c1n2, a hidden path, belongs to the head nvme0n2.
std::string head_of_path(const std::string& name) {
  const size_t controller = name.find('c');
  const size_t space = name.rfind('n');
  return controller < space ? name.substr(0, controller) + name.substr(space) : name;
}

bool claims_to_be_control(const KernelFiles& files, const std::string& name) {
  std::string nguid = files.text(block(name) + "/nguid");
  std::erase(nguid, '-');
  const auto prefix = std::as_bytes(std::span(hint::kNguidPrefix));
  return nguid.starts_with(fmt::format("{:02x}", fmt::join(prefix, ""))) &&
         files.number(block(name) + "/size") * 512 == hint::kNamespaceBlocks * hint::kBlockSize;
}

// Its paths all lead to one drive, and it has a request queue of its own.
bool is_multipath(const KernelFiles& files, const std::string& name) {
  return files.text(block(name) + "/dm/uuid").starts_with("mpath-") &&
         files.exists(block(name) + "/mq");
}

// A layer inside a logical volume, such as a thin pool's data, has a suffix on its UUID. Nothing is
// mounted from it, and LVM leaves it active, which fails its next step, if it finds it open.
bool is_private_to_lvm(const KernelFiles& files, const std::string& name) {
  constexpr std::string_view kPrefix = "LVM-";
  const std::string uuid = files.text(block(name) + "/dm/uuid");
  return uuid.starts_with(kPrefix) && uuid.find('-', kPrefix.size()) != std::string::npos;
}

// Loop and optical devices have queues too, but no write buffer of their own to protect.
bool may_be_drive(const KernelFiles& files, const std::string& name) {
  for (const char* prefix : {"loop", "sr", "fd"}) {
    if (name.starts_with(prefix)) return false;
  }
  for (const auto& holder : files.list(block(name) + "/holders")) {
    if (is_multipath(files, holder)) return false;
  }
  return (files.list(block(name) + "/slaves").empty() || is_multipath(files, name)) &&
         files.number(block(name) + "/size") > 0;
}

void add_disks_below(const KernelFiles& files, const std::string& name,
                     std::set<std::string>& disks) {
  if (files.exists(block(name) + "/partition")) {
    return add_disks_below(files, files.link(block(name)).parent_path().filename(), disks);
  }
  const auto slaves = files.list(block(name) + "/slaves");
  if (slaves.empty() || is_multipath(files, name)) {
    disks.insert(name);
    return;
  }
  for (const auto& slave : slaves) add_disks_below(files, slave, disks);
}

// The kernel name of the device that it was mounted from, or empty.
std::string device_of(const KernelFiles& files, const Mount& mount) {
  std::string name = files.link("/sys/dev/block/" + mount.number).filename();
  if (!name.empty() || mount.type != "btrfs") return name;
  name = std::filesystem::path(mount.source).filename();
  for (const auto& other : files.list("/sys/block")) {
    if (other.starts_with("dm-") && files.text(block(other) + "/dm/name") == name) return other;
  }
  return name;
}

// Kernel name of a member device -> a mount point of its btrfs.
std::map<std::string, std::string> btrfs_mounts(const KernelFiles& files) {
  std::map<std::string, std::string> mounts;
  for (const auto& [pid, root] : {std::pair("self", ""), std::pair("1", kRootOfInit)}) {
    for (const Mount& mount : read_mounts(files, pid)) {
      if (mount.type == "btrfs") mounts.emplace(device_of(files, mount), root + mount.point);
    }
  }
  return mounts;
}

// A namespace's two devices share only their last number: the block device can be named after its
// subsystem and the generic one after its controller. Both have the same parent.
std::string generic_device_of(const KernelFiles& files, const std::string& name) {
  for (const auto& sibling : files.list(block(name) + "/device")) {
    if (sibling.starts_with("ng") && sibling.ends_with(name.substr(name.rfind('n'))))
      return sibling;
  }
  return {};
}

// Some drives give nonsense for their optimal size, which a mirror inherits. No chunk goes with
// that.
Bytes stripe_of(const KernelFiles& files, const std::string& name) {
  const uint64_t chunk = files.number(block(name) + "/queue/minimum_io_size");
  const uint64_t stripe = files.number(block(name) + "/queue/optimal_io_size");
  const bool real = chunk > 4096 && stripe > chunk && stripe % chunk == 0;
  return real && Bytes::of(stripe) <= 64_MiB ? Bytes::of(stripe) : Bytes{};
}

// The disks below the file of a loop device, by the innermost mount that its path is in.
std::set<std::string> disks_below_loop(const KernelFiles& files, const std::string& name) {
  const std::string file = files.text(block(name) + "/loop/backing_file");
  std::optional<Mount> innermost;
  for (const Mount& mount : file.empty() ? std::vector<Mount>() : read_mounts(files, "1")) {
    if ((mount.point == "/" || file.starts_with(mount.point + "/")) &&
        (!innermost || mount.point.size() >= innermost->point.size()))
      innermost = mount;
  }
  return innermost ? disks_below(files, *innermost) : std::set<std::string>();
}

void add_cache(const KernelFiles& files, Topology& topology, std::set<std::string> disks,
               PageCache cache, Bytes stripe) {
  if (disks.size() == 1 && disks.begin()->starts_with("loop")) {
    disks = disks_below_loop(files, *disks.begin());
    cache.looped = true;
  }
  std::vector<uint64_t> members;
  for (DriveLayout& drive : topology.drives) {
    if (!disks.contains(drive.name)) continue;
    if (disks.size() == 1) return drive.caches.push_back(cache);
    members.push_back(drive.diskseq);
  }
  if (members.empty()) return;
  auto volume = std::ranges::find(topology.volumes, members, &VolumeLayout::members);
  if (volume == topology.volumes.end()) volume = topology.volumes.insert(volume, {members, {}, {}});
  // The last one names the volume.
  volume->caches.insert(cache.looped ? volume->caches.begin() : volume->caches.end(), cache);
  volume->stripe = std::max(volume->stripe, stripe);
}

// btrfs has a bdi of its own, where other file systems use their device's.
void add_btrfs_caches(const KernelFiles& files, Topology& topology) {
  if (!files.exists("/sys/fs/btrfs")) return;
  const auto mounts = btrfs_mounts(files);
  for (const auto& id : files.list("/sys/fs/btrfs")) {
    const std::string directory = "/sys/fs/btrfs/" + id;
    PageCache cache{files.link(directory + "/bdi").filename(), "", 0};
    std::set<std::string> disks;
    for (const auto& member : files.list(directory + "/devices")) {
      add_disks_below(files, member, disks);
      if (mounts.contains(member)) cache.path = mounts.at(member);
    }
    if (!cache.bdi.empty() && !cache.path.empty()) add_cache(files, topology, disks, cache, {});
  }
}

// Of NVMe, of SCSI and SATA, of virtio, and of dm-multipath.
std::string identity_of(const KernelFiles& files, const std::string& name) {
  for (const char* attribute : {"/wwid", "/device/wwid", "/serial", "/dm/uuid"}) {
    std::string identity = files.text(block(name) + attribute);
    if (!identity.empty()) return identity;
  }
  return {};
}

DriveLayout layout_of(const KernelFiles& files, const std::string& name,
                      const std::vector<std::string>& queues) {
  DriveLayout drive;
  drive.name = name;
  drive.model = files.text(block(name) + "/device/model");
  drive.identity = identity_of(files, name);
  drive.number = files.text(block(name) + "/dev");
  drive.diskseq = files.number(block(name) + "/diskseq");
  for (const auto& queue : queues) drive.queues.push_back(files.number(block(queue) + "/diskseq"));
  drive.size = Bytes::of(files.number(block(name) + "/size") * 512);
  drive.block = Bytes::of(files.number(block(name) + "/queue/logical_block_size"));
  drive.write_cache = files.text(block(queues.front()) + "/queue/write_cache") == "write back";
  drive.rotational = files.number(block(queues.front()) + "/queue/rotational") > 0;
  drive.wbt = files.number(block(queues.front()) + "/queue/wbt_lat_usec") > 0;
  drive.nvme_subsystem = files.text(block(name) + "/device/subsysnqn");
  if (!drive.nvme_subsystem.empty()) {
    drive.nsid = files.number(block(name) + "/nsid");
    drive.nvme_controller = files.link(block(queues.front()) + "/device").filename();
    drive.nvme_generic = generic_device_of(files, name);
  }
  drive.zoned = files.text(block(name) + "/queue/zoned").starts_with("host");
  drive.remote = name.starts_with("nbd") || name.starts_with("rbd");
  return drive;
}

// The oldest stay, so that none is dropped for a newcomer.
void leave_room_for_local_drives(std::vector<DriveLayout>& drives) {
  constexpr size_t kMostRemote = 16;
  std::set<uint64_t> remote;
  for (const DriveLayout& drive : drives) {
    if (drive.remote) remote.insert(drive.diskseq);
  }
  if (remote.size() <= kMostRemote) return;
  const uint64_t too_new = *std::next(remote.begin(), kMostRemote);
  std::erase_if(drives,
                [&](const auto& drive) { return drive.remote && drive.diskseq >= too_new; });
}

}  // namespace

Topology scan_topology(const KernelFiles& files) {
  const auto names = files.list("/sys/block");
  const auto hidden = [&](const std::string& name) {
    return files.number(block(name) + "/hidden") == 1;
  };
  const auto diskseq = [&](const std::string& name) {
    return files.number(block(name) + "/diskseq");
  };

  std::map<std::string, std::vector<std::string>> queues;
  for (const auto& name : names) {
    if (files.exists(block(name) + "/mq"))
      queues[hidden(name) ? head_of_path(name) : name].push_back(name);
  }

  Topology topology;
  for (const auto& [name, own_queues] : queues) {
    const DriveLayout drive = layout_of(files, name, own_queues);
    if (claims_to_be_control(files, name)) {
      topology.candidates.push_back(
          {name, drive.diskseq, drive.nvme_subsystem, drive.nvme_generic});
    } else if (may_be_drive(files, name)) {
      topology.drives.push_back(drive);
    }
  }

  leave_room_for_local_drives(topology.drives);

  for (const auto& name : names) {
    if (hidden(name) || is_private_to_lvm(files, name)) continue;
    std::set<std::string> disks;
    add_disks_below(files, name, disks);
    add_cache(files, topology, disks,
              {files.text(block(name) + "/dev"), "/dev/" + name, diskseq(name)},
              stripe_of(files, name));
  }
  add_btrfs_caches(files, topology);
  return topology;
}

bool is_drive(const KernelFiles& files, const std::string& name) {
  return (files.exists(block(name) + "/mq") || name.starts_with("nvme")) &&
         may_be_drive(files, name);
}

std::set<std::string> disks_below(const KernelFiles& files, const Mount& mount) {
  std::set<std::string> disks;
  const std::string device = device_of(files, mount);
  if (!device.empty()) add_disks_below(files, device, disks);
  for (const auto& member : btrfs_devices(files, mount)) add_disks_below(files, member, disks);
  return disks;
}

std::set<std::string> disks_below(const KernelFiles& files, const std::string& name) {
  std::set<std::string> disks;
  if (!name.empty()) add_disks_below(files, name, disks);
  return disks;
}

std::string raid_sync_on(const KernelFiles& files, const DriveLayout& drive) {
  for (const auto& name : files.list("/sys/block")) {
    const std::string action =
        name.starts_with("md") ? files.text(block(name) + "/md/sync_action") : "";
    if (action.empty() || action == "idle" || action == "frozen") continue;
    for (const std::string& disk : disks_below(files, name)) {
      if (disk == drive.name || std::ranges::count(drive.group, disk) > 0)
        return fmt::format("{} {}", name, action);
    }
  }
  return {};
}

std::vector<std::string> btrfs_devices(const KernelFiles& files, const Mount& mount) {
  if (mount.type != "btrfs") return {};
  const std::string device = device_of(files, mount);
  for (const auto& id : files.list("/sys/fs/btrfs")) {
    auto members = files.list("/sys/fs/btrfs/" + id + "/devices");
    if (std::ranges::count(members, device) > 0) return members;
  }
  return {};
}

std::string bdi_of(const KernelFiles& files, const Mount& mount) {
  // Not through /sys/dev/block, which some container runtimes hide.
  for (const auto& name : files.list("/sys/class/block")) {
    if (files.text(block(name) + "/dev") == mount.number)
      return files.text(block(name) +
                        (files.exists(block(name) + "/partition") ? "/../dev" : "/dev"));
  }
  return {};
}

std::optional<DriveLayout> drive_below(const KernelFiles& files, const std::string& name) {
  const std::set<std::string> disks = disks_below(files, name);
  for (const DriveLayout& drive : scan_topology(files).drives) {
    if (disks.size() == 1 && disks.contains(drive.name)) return drive;
  }
  return std::nullopt;
}

}  // namespace fastdrain
