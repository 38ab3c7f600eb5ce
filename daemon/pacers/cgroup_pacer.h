// Paces one drive's bulk writers through their cgroups.
#pragma once

#include <map>
#include <set>

#include "daemon/kernel/guard.h"
#include "daemon/kernel/io_limits.h"
#include "daemon/pacers/pacer.h"
#include "daemon/runtime/log.h"
#include "daemon/sysfs/names.h"

namespace fastdrain {

// What the pacers of all drives share.
struct CgroupControls {
  explicit CgroupControls(const KernelFiles& root) : files(root), names(root), limits(root) {}

  KernelFiles files;
  CgroupNames names;
  Guard guard;
  IoLimits limits;
};

class CgroupPacer : public Pacer {
 public:
  // `device` is a major:minor.
  CgroupPacer(CgroupControls& controls, std::string device)
      : controls_(controls), device_(std::move(device)) {}
  ~CgroupPacer() override { set_limits({}); }

  // Picks the cgroups to limit: those with a bulk writer and no protected thread that writes.
  void take_census(const policy::Census& census) override;
  policy::Metering collect(Bytes written, BytesPerSecond drain_rate) override;
  // Shares the rate among them.
  void apply(const std::optional<policy::Pace>& pace, Instant now) override;

  // A limit holds dirty pages back, and would bring the kernel's throttle on sooner.
  [[nodiscard]] bool protects_writers() const override { return false; }
  [[nodiscard]] bool needs_warning() const override { return true; }
  [[nodiscard]] bool in_force() const override { return !limits_.empty() && trouble_.empty(); }
  [[nodiscard]] bool out_of_reach() const override { return out_of_reach_; }
  [[nodiscard]] std::string trouble() const override { return trouble_; }

 private:
  void set_limits(const std::map<std::string, BytesPerSecond>& limits);
  [[nodiscard]] std::string limitable_ancestor(std::string cgroup) const;
  Bytes measure_backlog(const std::string& cgroup);

  CgroupControls& controls_;
  std::string device_;
  std::map<std::string, Bytes> backlogs_;  // of the chosen cgroups
  std::map<std::string, BytesPerSecond> limits_;
  Bytes sent_;  // in the last look
  Instant last_flow_;
  Instant repaid_;
  bool holds_data_ = false;  // under writeback or written directly, as of the last census
  bool out_of_reach_ = false;
  std::string trouble_;
  Notice notice_;
};

}  // namespace fastdrain
