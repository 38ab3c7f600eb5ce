// Turns the numbers that BPF records into names that people know. Empty if the thing is gone.
#pragma once

#include <map>
#include <string>

#include "daemon/sysfs/kernel_files.h"
#include "fastdrain/units.h"

namespace fastdrain {

inline constexpr const char* kCgroupRoot = "/sys/fs/cgroup";

// Whether a cgroup v2 controller is on for the cgroups below the root.
inline bool controller_is_on(const KernelFiles& files, const std::string& name) {
  const std::string enabled = files.text(std::string(kCgroupRoot) + "/cgroup.subtree_control");
  return (" " + enabled + " ").find(" " + name + " ") != std::string::npos;
}

// Whether `path` is the cgroup `ancestor`, or lies below it.
inline bool is_within(const std::string& path, const std::string& ancestor) {
  return ancestor == "/" || (path + "/").starts_with(ancestor + "/");
}

// Cgroup v2 cannot rename and never reuses an id, so a path once found stays right.
class CgroupNames {
 public:
  explicit CgroupNames(KernelFiles files) : files_(std::move(files)) {}
  // Such as /system.slice/cron.service. Valid until the next call.
  const std::string& path(uint64_t id);

 private:
  KernelFiles files_;
  std::map<uint64_t, std::string> paths_;
  Instant expiry_;
};

// A file with this inode number that the process has open. Reads only procfs, never the drive.
std::string open_file_path(const KernelFiles& files, uint32_t pid, uint64_t inode);

}  // namespace fastdrain
