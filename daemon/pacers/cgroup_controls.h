// What the pacers of all drives share without the module.
#pragma once

#include <set>

#include "daemon/kernel/guard.h"
#include "daemon/kernel/io_limits.h"
#include "daemon/kernel/request_size.h"
#include "daemon/sysfs/names.h"

namespace fastdrain {

struct CgroupControls {
  explicit CgroupControls(const KernelFiles& root) : files(root), names(root), limits(root) {
    RequestSize::restore_from_journal(files);
  }

  // Throws if the guard cannot be started, or a limit not be set.
  void set(const std::string& device, LimitKey key, const std::map<std::string, uint64_t>& values,
           bool anew) {
    if (!values.empty() && !guard.started()) guard.beat();
    limits.set(device, key, values, anew);
  }

  // I/O is charged to the nearest cgroup that has the controller. The root cannot be limited.
  [[nodiscard]] std::string limitable_ancestor(std::string cgroup) const {
    while (cgroup.size() > 1 && !files.exists(kCgroupRoot + cgroup + "/io.max"))
      cgroup.resize(cgroup.rfind('/'));
    return cgroup.size() > 1 ? cgroup : "";
  }

  [[nodiscard]] std::string io_stat(const std::string& cgroup, const std::string& device) const {
    return line_of_device(files.text(kCgroupRoot + cgroup + "/io.stat"), device);
  }

  KernelFiles files;
  CgroupNames names;
  Guard guard;
  IoLimits limits;
};

// Whether one of `paths` is `cgroup`, or lies below it.
inline bool contains_any(const std::string& cgroup, const std::set<std::string>& paths) {
  return std::ranges::any_of(paths, [&](const auto& path) { return is_within(path, cgroup); });
}

}  // namespace fastdrain
