// What callers on the bus can ask of the daemon.
#pragma once

#include <functional>
#include <memory>

#include "daemon/config/config.h"
#include "daemon/status/report.h"

namespace fastdrain::bus {

// Those that change something return the new state, so that the caller reads back what it set.
// A std::invalid_argument goes back as InvalidArgs, and a std::length_error as LimitsExceeded.
struct Methods {
  std::function<Snapshot(const std::string& name)> set_policy;
  std::function<Snapshot(const Profiles&)> set_profiles;
  std::function<Snapshot(pid_t caller)> hold;
  std::function<std::vector<Report>(const std::string& drive, uid_t reader)> list_threads;
  std::function<std::vector<Report>(const std::string& drive)> list_cgroups;
  std::function<std::vector<Report>(uid_t reader)> list_stalls{};
  std::function<Snapshot(pid_t caller, Duration length)> begin_trial{};
  std::function<Snapshot(pid_t caller)> end_trial{};
  std::function<std::vector<Report>()> list_phases{};
  std::function<std::string()> dump{};
  std::function<Snapshot(bool on)> set_enabled{};
};

}  // namespace fastdrain::bus
