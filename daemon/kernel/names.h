// Turns the numbers that BPF records into names that people know. Empty if the thing is gone.
#pragma once

#include <string>

#include "daemon/kernel/kernel_files.h"

namespace fastdrain {

inline constexpr const char* kCgroupRoot = "/sys/fs/cgroup";

// Such as /system.slice/cron.service.
std::string cgroup_path(const KernelFiles& files, uint64_t id);
// A file with this inode number that the process has open. Reads only procfs, never the drive.
std::string open_file_path(const KernelFiles& files, uint32_t pid, uint64_t inode);

}  // namespace fastdrain
