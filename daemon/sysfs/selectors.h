// The ways in which the config can name a drive.
#pragma once

#include "daemon/sysfs/topology.h"
#include "fastdrain/names.h"

namespace fastdrain {

enum class DriveKind { kNvme, kSsd, kHdd, kVirtual, kUsb, kNetwork };
inline constexpr Names<DriveKind, 6> kDriveKindNames{
    {"kind:nvme", "kind:ssd", "kind:hdd", "kind:virtual", "kind:usb", "kind:network"}};

// From the least specific to the most.
enum class Selector { kKind, kPattern, kModel, kPath, kName, kIdentity };

// How `entry` names `drive`, if it does. A path may be of a device, or a mount point.
std::optional<Selector> selects(const KernelFiles& files, const std::string& entry,
                                const DriveLayout& drive);

}  // namespace fastdrain
