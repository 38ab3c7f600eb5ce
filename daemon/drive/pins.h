// Roles that the administrator gave: to cgroups and units in the config, and to held processes.
#pragma once

#include <map>

#include "daemon/config/config.h"
#include "daemon/drive/pod_namespaces.h"
#include "daemon/kernel/exit_watch.h"
#include "daemon/policy/census.h"
#include "daemon/sysfs/names.h"

namespace fastdrain {

class Pins {
 public:
  Pins(const Config& config, KernelFiles files, CgroupNames& names)
      : config_(config), files_(std::move(files)), names_(names), namespaces_(files_) {}

  // Protects a process and its descendants until it exits.
  void hold(pid_t pid);
  // Call it before each census.
  void forget_exited();
  [[nodiscard]] size_t holds() const { return held_.size(); }

  // Sets its `pinned` and `ignored`.
  void mark(policy::ThreadActivity& thread);

 private:
  bool is_held(pid_t pid);

  const Config& config_;
  KernelFiles files_;
  CgroupNames& names_;
  PodNamespaces namespaces_;
  std::map<pid_t, ExitWatch> held_;
  // Until the next census. A process's status takes the longer to read, the more threads it has.
  std::map<pid_t, pid_t> parents_;
};

}  // namespace fastdrain
