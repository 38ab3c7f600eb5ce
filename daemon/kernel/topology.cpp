#include "daemon/kernel/topology.h"

#include <fmt/format.h>

#include <map>
#include <set>
#include <sstream>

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

// mountinfo writes a space as \040.
std::string unescape(std::string text) {
  for (size_t at = 0; (at = text.find('\\', at)) != std::string::npos && at + 3 < text.size();
       ++at) {
    const auto code = static_cast<char>(std::strtol(text.substr(at + 1, 3).c_str(), nullptr, 8));
    text.replace(at, 4, 1, code);
  }
  return text;
}

// Kernel name of a member device -> a mount point of its btrfs.
std::map<std::string, std::string> btrfs_mounts(const KernelFiles& files) {
  std::map<std::string, std::string> mapper_names;
  for (const auto& name : files.list("/sys/block")) {
    if (name.starts_with("dm-")) mapper_names[files.text(block(name) + "/dm/name")] = name;
  }
  std::map<std::string, std::string> mounts;
  std::istringstream table(files.text("/proc/self/mountinfo"));
  for (std::string line; std::getline(table, line);) {
    const std::string_view marker = " - btrfs ";
    const size_t at = line.find(marker);
    if (at == std::string::npos) continue;
    std::string skipped;
    std::string mount_point;
    std::string source;
    std::istringstream(line) >> skipped >> skipped >> skipped >> skipped >> mount_point;
    std::istringstream(line.substr(at + marker.size())) >> source;
    const std::string device = std::filesystem::path(unescape(source)).filename();
    mounts.emplace(mapper_names.contains(device) ? mapper_names[device] : device,
                   unescape(mount_point));
  }
  return mounts;
}

// Some drives give nonsense for their optimal size, which a mirror inherits. No chunk goes with
// that.
Bytes stripe_of(const KernelFiles& files, const std::string& name) {
  const uint64_t chunk = files.number(block(name) + "/queue/minimum_io_size");
  const uint64_t stripe = files.number(block(name) + "/queue/optimal_io_size");
  const bool real = chunk > 4096 && stripe > chunk && stripe % chunk == 0;
  return real && Bytes::of(stripe) <= 64_MiB ? Bytes::of(stripe) : Bytes{};
}

void add_cache(Topology& topology, const std::set<std::string>& disks, const PageCache& cache,
               Bytes stripe) {
  std::vector<uint64_t> members;
  for (DriveLayout& drive : topology.drives) {
    if (!disks.contains(drive.name)) continue;
    if (disks.size() == 1) return drive.caches.push_back(cache);
    members.push_back(drive.diskseq);
  }
  if (members.empty()) return;
  auto volume = std::ranges::find(topology.volumes, members, &VolumeLayout::members);
  if (volume == topology.volumes.end()) volume = topology.volumes.insert(volume, {members, {}, {}});
  volume->caches.push_back(cache);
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
    if (!cache.bdi.empty() && !cache.path.empty()) add_cache(topology, disks, cache, {});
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
  drive.nvme_subsystem = files.text(block(name) + "/device/subsysnqn");
  if (!drive.nvme_subsystem.empty()) {
    drive.nsid = files.number(block(name) + "/nsid");
    drive.nvme_controller = files.link(block(queues.front()) + "/device").filename();
  }
  return drive;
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
      topology.candidates.push_back({name, drive.diskseq, drive.nvme_subsystem});
    } else if (may_be_drive(files, name)) {
      topology.drives.push_back(drive);
    }
  }

  for (const auto& name : names) {
    if (hidden(name)) continue;
    std::set<std::string> disks;
    add_disks_below(files, name, disks);
    add_cache(topology, disks, {files.text(block(name) + "/dev"), "/dev/" + name, diskseq(name)},
              stripe_of(files, name));
  }
  add_btrfs_caches(files, topology);
  return topology;
}

std::optional<DriveLayout> drive_below(const KernelFiles& files, const std::string& name) {
  std::set<std::string> disks;
  if (!name.empty()) add_disks_below(files, name, disks);
  for (const DriveLayout& drive : scan_topology(files).drives) {
    if (disks.size() == 1 && disks.contains(drive.name)) return drive;
  }
  return std::nullopt;
}

}  // namespace fastdrain
