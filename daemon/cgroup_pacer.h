// Paces one drive's bulk writers through their cgroups.
#pragma once

#include <map>
#include <set>

#include "daemon/kernel/guard.h"
#include "daemon/kernel/io_limits.h"
#include "daemon/kernel/names.h"
#include "daemon/log.h"
#include "daemon/policy/census.h"

namespace fastdrain {

// What the pacers of all drives share.
struct CgroupControls {
  explicit CgroupControls(const KernelFiles& root) : files(root), names(root), limits(root) {}

  KernelFiles files;
  CgroupNames names;
  Guard guard;
  IoLimits limits;
};

class CgroupPacer {
 public:
  explicit CgroupPacer(CgroupControls& controls) : controls_(controls) {}
  CgroupPacer(const CgroupPacer&) = delete;
  CgroupPacer& operator=(const CgroupPacer&) = delete;
  ~CgroupPacer() { lift(); }

  // Picks the cgroups to limit: those with a bulk writer and no protected thread.
  void choose(const policy::Census& census);
  // Shares `rate` among them. `sent` is what the drive took since the last call.
  void limit(const std::string& device, BytesPerSecond rate, Instant now, Bytes sent);
  // How much of a drive's time io.max may release at once.
  static Duration lump(BytesPerSecond drain_rate);
  void lift() { apply({}); }

  [[nodiscard]] bool limiting() const { return !limits_.empty(); }
  // Whether a bulk writer has no cgroup that can be limited without hurting a protected thread.
  [[nodiscard]] bool out_of_reach() const { return out_of_reach_; }

 private:
  void apply(const std::map<std::string, BytesPerSecond>& limits);
  [[nodiscard]] std::string limitable_ancestor(std::string cgroup) const;
  [[nodiscard]] Bytes backlog(const std::string& cgroup) const;

  CgroupControls& controls_;
  std::string device_;
  std::map<std::string, Bytes> backlogs_;  // of the chosen cgroups
  std::map<std::string, BytesPerSecond> limits_;
  Instant last_flow_;
  Instant repaid_;
  bool out_of_reach_ = false;
  Notice trouble_;
};

}  // namespace fastdrain
