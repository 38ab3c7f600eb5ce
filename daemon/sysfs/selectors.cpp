#include "daemon/sysfs/selectors.h"

#include <fnmatch.h>

namespace fastdrain {
namespace {

// SCSI's field for the model, which cuts a SATA drive's short. sysfs then drops a last space.
constexpr size_t kScsiModelLength = 16;
constexpr int kMostLinks = 8;

bool is_of_kind(const KernelFiles& files, const DriveLayout& drive, DriveKind kind) {
  // Virtual drives claim to rotate, whatever is behind them.
  const bool is_virtual = drive.name.starts_with("vd") || drive.name.starts_with("xvd");
  if (kind == DriveKind::kNvme) return drive.name.starts_with("nvme");
  if (kind == DriveKind::kVirtual) return is_virtual;
  if (kind == DriveKind::kNetwork) return drive.remote;
  if (kind == DriveKind::kUsb)
    return files.link("/sys/class/block/" + drive.name).string().find("/usb") != std::string::npos;
  return !is_virtual && !drive.remote && drive.rotational == (kind == DriveKind::kHdd);
}

bool is_model(const std::string& entry, const DriveLayout& drive) {
  if (drive.model.empty() || entry.find_first_of("*?[") != std::string::npos)
    return entry == drive.model;
  return entry == drive.model || (drive.name.starts_with("sd") &&
                                  trimmed(entry.substr(0, kScsiModelLength)) == drive.model);
}

// In a container, the machine's own devices and mounts are those of the first process.
std::set<std::string> disks_at(const KernelFiles& files, std::filesystem::path path) {
  path = path.lexically_normal();
  if (!path.has_filename() && path.has_relative_path()) path = path.parent_path();
  std::set<std::string> disks;
  for (const char* process : {"self", "1"}) {
    for (const Mount& mount : read_mounts(files, process)) {
      if (mount.point == path) disks = disks_below(files, mount);
    }
  }
  if (!disks.empty() || !path.string().starts_with("/dev/")) return disks;
  for (int links = 0; links < kMostLinks; ++links) {
    std::filesystem::path target = files.link(path);
    if (target.empty()) target = files.link(kRootOfInit + path.string());
    if (target.empty()) break;
    path = (path.parent_path() / target).lexically_normal();
  }
  if (path.parent_path() == "/dev") return disks_below(files, path.filename().string());
  // Without udev, these are no links.
  for (const std::string& name : files.list("/sys/block")) {
    if (path == "/dev/mapper/" + files.text("/sys/block/" + name + "/dm/name"))
      return disks_below(files, name);
  }
  return {};
}

}  // namespace

std::optional<Selector> selects(const KernelFiles& files, const std::string& entry,
                                const DriveLayout& drive) {
  if (entry == drive.identity) return Selector::kIdentity;
  if (entry == drive.name) return Selector::kName;
  if (is_model(entry, drive)) return Selector::kModel;
  if (entry.starts_with('/'))
    return disks_at(files, entry).contains(drive.name) ? std::optional(Selector::kPath)
                                                       : std::nullopt;
  if (const auto kind = kDriveKindNames.parse(entry))
    return is_of_kind(files, drive, *kind) ? std::optional(Selector::kKind) : std::nullopt;
  for (const std::string* name : {&drive.model, &drive.name, &drive.identity}) {
    if (!name->empty() && fnmatch(entry.c_str(), name->c_str(), 0) == 0) return Selector::kPattern;
  }
  return std::nullopt;
}

}  // namespace fastdrain
