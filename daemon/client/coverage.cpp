#include "daemon/client/coverage.h"

#include <nlohmann/json.hpp>

#include "daemon/status/protection.h"
#include "daemon/status/report.h"
#include "daemon/sysfs/topology.h"

namespace fastdrain::ctl {
namespace {

using nlohmann::json;

constexpr std::array kNetworkFileSystems{"nfs", "nfs4", "cifs", "smb3", "ceph", "9p", "virtiofs"};
// Those that charge their writeback to the cgroup that dirtied the pages.
constexpr std::array kCgroupWriteback{"ext2", "ext3", "ext4", "xfs", "btrfs", "f2fs"};

enum class Cause { kShared, kOwn };

json short_of(const char* state, Cause cause, const std::string& why, const std::string& fix) {
  return {{"state", state}, {"why", why}, {"fix", fix}, {"own", cause == Cause::kOwn}};
}

int shortfall(const json& protection) {
  return protection.at("state") == "none" ? 2 : protection.at("state") == "partly" ? 1 : 0;
}

json protection_of_drive(const json& status, const json& drive, const KernelFiles& files) {
  const std::string zones = files.text("/sys/block/" + drive.value("name", "") + "/queue/zoned");
  const auto [state, why, fix, own] =
      protection_of({.policy = drive.value("policy", status.value("policy", "")),
                     .level = status.value("level", ""),
                     .mode = drive.value("mode", ""),
                     .trouble = drive.value("trouble", ""),
                     .switched_off = !status.value("enabled", true),
                     .zoned = zones.starts_with("host"),
                     .bulk_out_of_reach = drive.value("bulk_out_of_reach", false),
                     .flush_denied = drive.value("flush_denied", false)});
  if (why.empty()) return {{"state", state}};
  return short_of(state.c_str(), own ? Cause::kOwn : Cause::kShared, why, fix);
}

bool is_direct_loop(const KernelFiles& files, const Mount& mount) {
  return std::ranges::any_of(disks_below(files, mount), [&](const std::string& disk) {
    return files.number("/sys/block/" + disk + "/loop/dio") == 1;
  });
}

// Compressed pages name no file, so the module cannot tell which volume they are for.
bool spreads_compressed_data(const KernelFiles& files, const Mount& mount) {
  return mount.type == "btrfs" && mount.options.find(",compress") != std::string::npos &&
         btrfs_devices(files, mount).size() > 1 && disks_below(files, mount).size() > 1;
}

// Null if the mount has nothing to do with drives.
json protection_of_mount(const json& status, const Mount& mount, const KernelFiles& files) {
  using enum Cause;
  if (mount.type == "zfs") {
    return short_of("none", kOwn, "ZFS writes from a cache of its own, which is out of reach",
                    "lower zfs_dirty_data_max, or give the database another drive");
  }
  if (std::ranges::count(kNetworkFileSystems, mount.type) > 0)
    return short_of("none", kShared, "it has no local drive", "run FastDrain on the server");

  if (is_direct_loop(files, mount)) {
    return short_of("none", kOwn, "its loop device writes with O_DIRECT, and that is left alone",
                    "losetup --direct-io=off " + printable(mount.source));
  }

  json worst;
  bool passing = false;  // a flood that is out of reach, where the mount may have a lasting cause
  const auto disks = disks_below(files, mount);
  for (const std::string& disk : disks) {
    const auto drive = std::ranges::find_if(
        status.at("drives"), [&](const json& one) { return one.at("name") == disk; });
    if (drive == status.at("drives").end() && !is_drive(files, disk)) continue;
    if (drive == status.at("drives").end()) {
      return short_of("none", kOwn, "the daemon does not watch " + printable(disk),
                      "see its log; it takes 64 drives, of which 16 on the network");
    }
    passing |= drive->value("bulk_out_of_reach", false);
    if (worst.is_null() || shortfall(drive->at("protection")) > shortfall(worst))
      worst = drive->at("protection");
  }
  if (worst.is_null()) return worst;
  if (shortfall(worst) == 0 && spreads_compressed_data(files, mount)) {
    return short_of("partly", kOwn, "compressed data on a btrfs of several devices is left alone",
                    "turn compression off for the flood's folder, with 'chattr +m'");
  }
  if (shortfall(worst) == 0) return worst;
  worst["own"] = false;
  if (status.value("level", "") != "cgroup" || (shortfall(worst) == 2 && !passing)) return worst;
  if (disks.size() > 1)
    return short_of("none", kShared, "cgroup limits cannot pace several drives", kLoadTheModule);
  if (std::ranges::count(kCgroupWriteback, mount.type) == 0 || mount.has("data=journal")) {
    const std::string kind = mount.has("data=journal") ? "data=journal" : printable(mount.type);
    return short_of("none", kOwn, "no cgroup limit can reach the writeback of " + kind,
                    kLoadTheModule);
  }
  return worst;
}

}  // namespace

void add_coverage(json& status, const KernelFiles& files) {
  for (json& drive : status.at("drives"))
    drive["protection"] = protection_of_drive(status, drive, files);
  json mounts = json::array();
  std::set<std::string> seen;
  for (const Mount& mount : read_mounts(files)) {
    // Bind mounts, subvolumes and datasets would repeat their file system, often by the hundred.
    const std::string whole =
        mount.type == "zfs" ? mount.source.substr(0, mount.source.find('/')) : mount.source;
    if (mount.has("ro") || !seen.insert(mount.type + " " + whole).second) continue;
    const json protection = protection_of_mount(status, mount, files);
    if (protection.is_null()) continue;
    mounts.push_back({{"name", printable(mount.point)},
                      {"type", printable(mount.type)},
                      {"protection", protection}});
  }
  status["mounts"] = mounts;
}

std::string protection_text(const json& protection) {
  if (shortfall(protection) == 0) return "protected";
  return fmt::format("{} protected: {}; {}", shortfall(protection) == 1 ? "partly" : "not",
                     protection.value("why", ""), protection.value("fix", ""));
}

std::string mounts_text(const json& status) {
  std::string lines;
  for (const json& mount : status.value("mounts", json::array())) {
    lines += fmt::format("{} ({}) is {}\n", mount.value("name", ""), mount.value("type", ""),
                         protection_text(mount.at("protection")));
  }
  return lines;
}

}  // namespace fastdrain::ctl
