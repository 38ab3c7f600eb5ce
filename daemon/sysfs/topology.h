// Finds the drives, and for each its request queues and the page caches that write to it.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "daemon/sysfs/mounts.h"
#include "fastdrain/units.h"

namespace fastdrain {

struct PageCache {
  std::string bdi;   // as in /sys/class/bdi
  std::string path;  // a device or directory whose descriptor leads the module to that bdi
  uint64_t diskseq;  // tells a volume from an earlier one with the same number
  // On a loop device. Its users wait for the drive, but their data is paced in the file below.
  bool looped = false;

  bool operator==(const PageCache&) const = default;
};

struct DriveLayout {
  std::string name;  // nvme0n1, sda
  std::string model;
  std::string identity;          // the same after a reboot; empty if the drive offers none
  std::string number;            // major:minor
  uint64_t diskseq = 0;          // unique until reboot, unlike the name
  std::vector<uint64_t> queues;  // by diskseq: the disk's own, or its hidden NVMe paths
  std::vector<PageCache> caches;
  std::string nvme_subsystem;  // the NQN; empty for other drives
  uint32_t nsid = 0;
  std::string nvme_controller;  // nvme0
  std::string nvme_generic;     // ng0n1
  bool remote = false;          // nbd or rbd, of which a node can have hundreds
  bool zoned = false;
  Bytes size;
  Bytes block;
  bool write_cache = false;  // volatile, so that the kernel sends flushes
  bool rotational = false;   // as the kernel claims
  bool wbt = false;          // the kernel's writeback throttle is on, which it is not under BFQ

  std::vector<std::string> group;  // the other drives that share its limit, and count as part of it

  bool operator==(const DriveLayout&) const = default;
};

// The page caches that write to the same several drives.
struct VolumeLayout {
  std::vector<uint64_t> members;  // by diskseq
  std::vector<PageCache> caches;
  Bytes stripe;  // a whole one, or 0

  bool operator==(const VolumeLayout&) const = default;
};

// An NVMe namespace whose identity, in sysfs, says that it is a control namespace.
struct ControlCandidate {
  std::string name;
  uint64_t diskseq;
  std::string nvme_subsystem;
  std::string nvme_generic;
};

struct Topology {
  std::vector<DriveLayout> drives;
  std::vector<ControlCandidate> candidates;
  std::vector<VolumeLayout> volumes;
};

Topology scan_topology(const KernelFiles& files);
// Whether scan_topology() takes this disk for a drive.
bool is_drive(const KernelFiles& files, const std::string& name);
// By their kernel names. None if it is on no block device.
std::set<std::string> disks_below(const KernelFiles& files, const Mount& mount);
// The same for a disk, partition or volume, by its kernel name.
std::set<std::string> disks_below(const KernelFiles& files, const std::string& name);
// Such as "md0 check", if an md array on the drive is being checked, resynced or rebuilt.
std::string raid_sync_on(const KernelFiles& files, const DriveLayout& drive);
// By their kernel names. None if it is no btrfs.
std::vector<std::string> btrfs_devices(const KernelFiles& files, const Mount& mount);
// The name of the page cache that its files use, unless it is a btrfs. Empty if it has none.
std::string bdi_of(const KernelFiles& files, const Mount& mount);
// Below a disk, partition or volume, by its kernel name. Empty unless there is exactly one.
std::optional<DriveLayout> drive_below(const KernelFiles& files, const std::string& name);

}  // namespace fastdrain
