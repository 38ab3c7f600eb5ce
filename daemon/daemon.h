// fastdraind: the main loop, and what is global to all drives.
#pragma once

#include "daemon/bus/service.h"
#include "daemon/drive_set.h"
#include "daemon/kernel/device_events.h"

namespace fastdrain {

class Daemon {
 public:
  explicit Daemon(Config config);
  // Returns on SIGTERM or SIGINT.
  void run();

 private:
  [[nodiscard]] Instant next_deadline() const;
  void rescan_soon();
  void take_census(Instant now);
  void keep_module();
  void keep_guard();
  void apply_profile();
  void keep_bus();
  void serve_bus();
  void settings_changed();

  bus::Methods bus_methods();
  [[nodiscard]] std::string level() const;
  [[nodiscard]] Report report() const;
  [[nodiscard]] std::vector<Report> list_threads(const std::string& drive);
  [[nodiscard]] std::vector<Report> list_cgroups(const std::string& drive);
  void publish();

  Config config_;
  KernelFiles files_;
  OwnedFd lock_;
  OwnedFd signals_;
  EventLoop loop_;
  Observer observer_;
  std::optional<Module> module_;
  CgroupControls cgroups_;
  Pins pins_;
  DriveSet drives_;
  DeviceEvents device_events_;
  std::optional<bus::Service> bus_;

  bool stopping_ = false;
  bool unpublished_ = false;
  Instant next_beat_;
  Instant next_census_;
  Instant next_scan_;

  policy::Profile profile_ = policy::Profile::kSystem;
  Ratios ratios_;  // in force through the module; zero for the administrator's
  bool ratios_overridden_ = false;
  Notice module_notice_;
  Notice ratios_notice_;
  Notice bus_notice_;
  Notice guard_notice_;
};

}  // namespace fastdrain
