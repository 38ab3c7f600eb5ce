// fastdraind: the main loop, and what is global to all drives.
#pragma once

#include "daemon/bus/thread.h"
#include "daemon/config/last_good.h"
#include "daemon/drive/drive_set.h"
#include "daemon/drive/stall_journal.h"
#include "daemon/kernel/device_events.h"
#include "daemon/runtime/off_switch.h"
#include "daemon/runtime/process.h"
#include "daemon/status/trial.h"
#include "daemon/status/unit_commits.h"

namespace fastdrain {

class Daemon {
 public:
  Daemon(const ConfigSource& source, const std::string& state_path,
         const std::vector<std::string>& profiles);
  // Reloads the config on SIGHUP, and returns on SIGTERM or SIGINT.
  void run();

 private:
  Config starting_config();
  void turn(Instant now);
  [[nodiscard]] Instant next_deadline() const;
  void on_signal(ServiceProcess::Request request);
  void stop();
  void hand_over();
  void reload();
  void rescan_soon();
  void rescan(Instant now);
  void take_scan(const Topology& topology, const Matches& matches);
  void take_census(Instant now);
  void keep_module();
  void open_module();
  void keep_guard();
  void apply_profile();
  void remember_drives();
  void follow_trial(Instant now);
  Snapshot settings_changed();

  bus::Methods bus_methods();
  void refuse_while_off() const;
  void add_reviewing_methods(bus::Methods& methods);
  [[nodiscard]] std::string level() const;
  [[nodiscard]] Snapshot snapshot() const;
  [[nodiscard]] std::vector<Report> list_cgroups(const std::string& drive);

  ServiceProcess process_;
  ConfigSource source_;
  LastGoodConfig last_good_;
  OffSwitch off_switch_;
  bool config_rejected_ = false;
  Config config_;
  KernelFiles files_;
  Records records_;
  EventLoop loop_;
  Observer observer_;
  std::optional<Module> module_;
  CgroupControls cgroups_;
  Pins pins_;
  recorder::FlightRecorder recorder_;
  DriveSet drives_;
  StallJournal stalls_;
  Trial trial_;
  UnitCommitTable unit_commits_;
  std::vector<Unmatched> unmatched_;
  std::string host_;
  DeviceEvents device_events_;
  std::optional<bus::BusThread> bus_;

  bool stopping_ = false;
  bool restarting_ = false;
  bool unpublished_ = false;
  Instant next_beat_;
  Instant next_census_;
  bool alarm_ = false;
  Instant next_alarm_;
  Instant next_scan_ = Instant::max();
  Instant next_match_ = Instant::max();
  RecurringErrand scanning_;
  uint64_t reloads_ = 0;
  uint64_t late_turns_ = 0;

  policy::Profile profile_ = policy::Profile::kSystem;
  Ratios ratios_;  // in force through the module; zero for the administrator's
  bool ratios_overridden_ = false;
  Notice module_notice_;
  Notice ratios_notice_;

  Notice guard_notice_;
};

}  // namespace fastdrain
