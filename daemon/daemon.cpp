#include "daemon/daemon.h"

#include <cstring>

#include "daemon/recorder/dump_file.h"
#include "daemon/runtime/paths.h"
#include "daemon/status/describe.h"
#include "daemon/status/listing.h"
#include "daemon/status/protection.h"

namespace fastdrain {
namespace {

constexpr Duration kBeat = 1s;
constexpr Duration kBusyCensus = 250ms;
// The least time between two censuses that alarms ask for, as a flood can set those off too.
constexpr Duration kAlarmSpacing = 40ms;
// A device announces its parts one by one. One scan, a little later, sees them all.
constexpr Duration kScanDelay = 100ms;
// Four looks at a paced drive. By then its queue is off by more than a commit takes.
constexpr Duration kLateTurn = 20ms;
// No event tells that a unit has started or stopped. The first is for while an entry matches
// nothing.
constexpr Duration kSoonMatch = 10s;
constexpr Duration kRoutineMatch = 1min;

// A pod's own host name is not its node's.
std::string host_name() {
  const char* given = std::getenv("FASTDRAIN_HOST");
  return printable(
      given != nullptr && *given != '\0' ? given : KernelFiles().text("/proc/sys/kernel/hostname"));
}

}  // namespace

Daemon::Daemon(const ConfigSource& source, const std::string& state_path,
               const std::vector<std::string>& profiles)
    : source_(source),
      last_good_(source, beside_state(state_path, kLastGoodConfigName)),
      off_switch_(state_path),
      config_(starting_config()),
      records_(state_path, profiles),
      observer_(loop_, [this] { alarm_ = true; }),
      cgroups_(files_),
      pins_(config_, files_, cgroups_.names),
      drives_({loop_, config_, observer_, module_, cgroups_, pins_, recorder_}, records_,
              take_handover(kHandoverPath, Clock::now())),
      stalls_(loop_, observer_, cgroups_.names, files_, records_),
      host_(host_name()),
      device_events_(loop_, [this] { rescan_soon(); }) {
  loop_.whenever_ready(process_.signals(), POLLIN, [this] { on_signal(process_.take_signal()); });
  ServiceProcess::lock_memory();
  // Best effort: a look that comes late on a busy CPU lets the queue grow meanwhile.
  setpriority(PRIO_PROCESS, 0, -10);
}

Config Daemon::starting_config() {
  StartingConfig starting = load_starting_config(source_, last_good_);
  starting.config.switched_off = off_switch_.is_off();
  config_rejected_ = starting.rejected;
  return starting.config;
}

void Daemon::run() {
  log("version {}, policy {}", FASTDRAIN_VERSION, policy::kPolicyNames(config_.settings.policy));
  if (config_.switched_off) warn("switched off, and only observing, until 'fastdrainctl on'");
  keep_module();
  const Topology topology = scan_topology(files_);
  take_scan(topology, match_config(files_, config_, topology));
  bus_.emplace(bus_methods(), snapshot());
  ServiceProcess::notify("READY=1");

  for (Instant due = Clock::now(); !stopping_;) {
    const Instant now = Clock::now();
    late_turns_ += now - due > kLateTurn ? 1 : 0;
    turn(now);
    due = std::max(next_deadline(), now);
    loop_.run_once(due);
  }
  stop();
}

void Daemon::stop() {
  ServiceProcess::notify("STOPPING=1");
  remember_drives();
  stalls_.close(Clock::now());
  if (restarting_) hand_over();
  // Writers go free before we wait for any file.
  drives_.clear();
  module_.reset();
  records_.close();
}

// The session ends before the drives are cleared, which would take their paces back.
void Daemon::hand_over() {
  try {
    save_handover(kHandoverPath, drives_.hand_over(Clock::now()), Clock::now());
    if (module_) module_->hand_over(kHandoverTime);
    module_.reset();
  } catch (const std::system_error& error) {
    warn("pacing ends until the restart is over: {}", error.what());
  }
}

void Daemon::turn(Instant now) {
  const bool beat = now >= next_beat_;
  if (beat) {
    next_beat_ = now + kBeat;
    keep_module();
    keep_guard();
    for (const auto& [id, times] : observer_.collect_commit_times(!config_.metrics_file.empty()))
      unit_commits_.add(now, cgroups_.names.path(id), times);
    process_.feed_watchdog(now);
  }
  if (now >= std::min(next_scan_, next_match_)) rescan(now);
  if (beat || now >= next_census_ || (alarm_ && now >= next_alarm_)) take_census(now);
  if (trial_.running()) follow_trial(now);
  drives_.look_if_due();
  apply_profile();
  if (!std::exchange(unpublished_, false) && !beat) return;
  const Snapshot state = snapshot();
  if (bus_) bus_->publish(state);
  remember_drives();
  records_.write_if_due(now, state, config_.metrics_file);
}

Instant Daemon::next_deadline() const {
  Instant deadline =
      std::min({next_beat_, next_scan_, trial_.next_look(), alarm_ ? next_alarm_ : Instant::max()});
  for (const auto& [slot, drive] : drives_.all()) {
    deadline =
        std::min({deadline, drive.next_look(), drive.busy() ? next_census_ : Instant::max()});
  }
  return deadline;
}

void Daemon::on_signal(ServiceProcess::Request request) {
  if (request == ServiceProcess::Request::kReload) return reload();
  stopping_ = true;
  restarting_ = request == ServiceProcess::Request::kRestart;
}

void Daemon::reload() {
  run_errand([this, source = source_, last_good = last_good_, number = ++reloads_,
              loop = loop_.mailbox()] {
    std::optional<Config> loaded;
    try {
      loaded = load_config_as_written(source);
    } catch (const std::runtime_error& error) {
      warn("keeping the old config: {}", error.what());
    }
    const bool taken = loop->ask([&] {
      if (number != reloads_) return false;
      config_rejected_ = !loaded;
      unpublished_ = true;
      if (!loaded) return false;
      loaded->switched_off = config_.switched_off;
      config_ = with_overrides(*loaded, source);
      trial_.end();
      log("reloaded the config; policy {}", policy::kPolicyNames(config_.settings.policy));
      rescan_soon();
      settings_changed();
      return true;
    });
    if (taken && loaded) last_good.save(*loaded);
  });
}

// Some attributes in sysfs wait for a frozen queue.
void Daemon::rescan(Instant now) {
  const bool started =
      scanning_.start([this, files = files_, config = config_, loop = loop_.mailbox()] {
        const Topology topology = scan_topology(files);
        const Matches matches = match_config(files, config, topology);
        loop->ask([&] { take_scan(topology, matches); });
      });
  next_scan_ = started ? Instant::max() : now + kScanDelay;
  next_match_ = Instant::max();
}

void Daemon::take_scan(const Topology& topology, const Matches& matches) {
  drives_.update(topology, matches);
  for (const Unmatched& entry : matches.unmatched) {
    if (std::ranges::count(unmatched_, entry.text(), &Unmatched::text) == 0)
      warn("{}", entry.text());
  }
  unmatched_ = matches.unmatched;
  if (!unmatched_.empty() || !config_.pins.empty() || !config_.pace_for.empty())
    next_match_ = Clock::now() + (unmatched_.empty() ? kRoutineMatch : kSoonMatch);
  unpublished_ = true;
}

void Daemon::rescan_soon() { next_scan_ = std::min(next_scan_, Clock::now() + kScanDelay); }

void Daemon::take_census(Instant now) {
  next_census_ = now + kBusyCensus;
  if (std::exchange(alarm_, false)) next_alarm_ = now + kAlarmSpacing;
  auto activity = observer_.collect_threads();
  pins_.forget_exited();
  for (auto& [slot, threads] : activity) {
    // Our own files are no reason to pace.
    std::erase_if(threads, [self = getpid()](const auto& thread) {
      return std::cmp_equal(thread.pid, self);
    });
    for (auto& thread : threads) pins_.mark(thread);
  }
  stalls_.update(now, drives_, activity, config_.stall_threshold);
  drives_.take_census(now, std::move(activity));
  const Tallies tallies = stalls_.tallies(drives_);
  for (auto& [slot, drive] : drives_.all()) drive.weigh_gain(now, tallies.at(drive.layout().name));
}

void Daemon::keep_module() {
  const bool was_there = module_.has_value();
  const bool could_pace = module_ && module_->can_pace();
  const auto state = module_ ? module_->heartbeat() : std::nullopt;
  ratios_overridden_ = state && (*state & FASTDRAIN_STATE_RATIOS_OVERRIDDEN) != 0;
  if (state && (*state & FASTDRAIN_STATE_EXPIRED) != 0) {
    warn("the module missed our heartbeat and let go; taking over again");
    ratios_ = {};
  }
  if (state && module_->can_pace() == could_pace) return;
  if (!state) open_module();
  if (!module_ && !was_there) return;

  if (module_ && module_->can_pace()) {
    module_notice_.set("using the kernel module", Priority::kInfo);
  } else if (module_) {
    module_notice_.set("the module cannot pace (see the kernel's log); pacing with cgroup limits");
  }
  drives_.change_pacers();
  if (!config_.groups.empty()) rescan_soon();
}

void Daemon::open_module() {
  ratios_ = {};
  try {
    module_.emplace(loop_, [this](const fastdrain_event& event) { drives_.on_event(event); });
  } catch (const std::system_error& error) {
    module_notice_.set(
        fmt::format("no kernel module; pacing with cgroup limits ({})", error.what()));
  }
}

void Daemon::keep_guard() {
  try {
    if (cgroups_.guard.started()) cgroups_.guard.beat();
  } catch (const std::system_error& error) {
    guard_notice_.set(error.what());
  }
}

void Daemon::apply_profile() {
  using policy::Profile;
  Profile wanted = Profile::kSystem;
  for (const auto& [slot, drive] : drives_.all()) wanted = std::max(wanted, drive.wanted_profile());
  if (!module_ || ratios_overridden_) wanted = Profile::kSystem;

  const Profiles& profiles = config_.profiles;
  const Ratios ratios = wanted == Profile::kSystem ? Ratios{}
                        : wanted == Profile::kLow  ? profiles.low
                                                   : profiles.high;
  const int error = module_ && ratios != ratios_ ? module_->set_ratios(ratios) : 0;
  ratios_overridden_ |= error == EBUSY;
  // After a failure the module is back at the administrator's settings.
  ratios_ = error == 0 ? ratios : Ratios{};
  if (error != 0) wanted = Profile::kSystem;
  unpublished_ |= std::exchange(profile_, wanted) != wanted;

  if (ratios_overridden_) {
    ratios_notice_.set("somebody else changed the dirty limits; keeping theirs from now on");
  } else if (error != 0 && error != ENOTTY) {  // an unloaded module has a notice of its own
    ratios_notice_.set(fmt::format("cannot set the dirty ratios: {}", std::strerror(error)));
  }
}

void Daemon::remember_drives() {
  for (const auto& [slot, drive] : drives_.all()) {
    if (const auto learned = drive.learned()) {
      records_.remember(printable(drive.layout().identity), *learned);
    }
  }
}

void Daemon::follow_trial(Instant now) {
  trial_.advance(now, [this] { return stalls_.tallies(drives_); });
  if (trial_.policy() != config_.trial) settings_changed();
}

Snapshot Daemon::settings_changed() {
  config_.trial = trial_.policy();
  for (auto& [slot, drive] : drives_.all()) drive.look_soon();
  Snapshot state = snapshot();
  if (bus_) bus_->publish(state);  // or an older one might follow it
  return state;
}

bus::Methods Daemon::bus_methods() {
  const auto in_loop = [loop = loop_.mailbox()](auto method) {
    return [=](const auto& argument) { return loop->ask([&] { return method(argument); }); };
  };
  const auto set_policy = [this](const std::string& name) {
    const auto chosen = policy::kPolicyNames.parse(name);
    if (!chosen)
      throw std::invalid_argument("the policy must be " + policy::kPolicyNames.choices());
    if (*chosen != policy::Policy::kObserve) refuse_while_off();
    config_.override_policy(*chosen);
    trial_.end();
    log("policy {}", name);
    return settings_changed();
  };
  const auto set_profiles = [this](const Profiles& profiles) {
    if (const auto fault = profiles.fault()) throw std::invalid_argument(*fault);
    config_.profiles = profiles;
    return settings_changed();
  };
  const auto hold = [this](pid_t caller) {
    pins_.hold(caller);
    return settings_changed();
  };
  const auto busiest = in_loop([this](const std::string& drive) {
    return busiest_threads(drives_.named(drive).census(), cgroups_.names);
  });
  bus::Methods methods{in_loop(set_policy), in_loop(set_profiles), in_loop(hold),
                       [busiest, files = files_](const auto& drive, uid_t reader) {
                         return describe_threads(files, busiest(drive), reader);
                       },
                       in_loop([this](const std::string& drive) { return list_cgroups(drive); })};
  // The switch acts before its file is written, since the drive for that may be stalled.
  methods.set_enabled = [this, off_switch = off_switch_, loop = loop_.mailbox()](bool on) {
    Snapshot state = loop->ask([&] {
      config_.switched_off = !on;
      trial_.end();
      log("switched {}", on ? "on" : "off");
      return settings_changed();
    });
    off_switch.set(!on);
    return state;
  };
  add_reviewing_methods(methods);
  return methods;
}

void Daemon::refuse_while_off() const {
  if (config_.switched_off)
    throw std::runtime_error("FastDrain is switched off; run 'fastdrainctl on' first");
}

void Daemon::add_reviewing_methods(bus::Methods& methods) {
  const auto loop = loop_.mailbox();
  methods.list_stalls = [=, this](uid_t reader) {
    return stalls::describe(loop->ask([this] { return stalls_.recent(); }), reader);
  };
  methods.begin_trial = [=, this](pid_t caller, Duration length) {
    return loop->ask([&] {
      refuse_while_off();
      trial_.begin(caller, length, Clock::now());
      return settings_changed();
    });
  };
  methods.end_trial = [=, this](pid_t caller) {
    return loop->ask([&] {
      if (trial_.belongs_to(caller)) trial_.end();
      return settings_changed();
    });
  };
  methods.dump = [=, this] {
    return recorder::dump_text(loop->ask([this] { return recorder_.recording(); }));
  };
  methods.list_phases = [=, this] { return loop->ask([this] { return trial_.phases(); }); };
}

std::string Daemon::level() const {
  if (module_ && module_->can_pace()) return "module";
  return controller_is_on(files_, "io") && controller_is_on(files_, "memory") ? "cgroup" : "none";
}

Snapshot Daemon::snapshot() const {
  const Profiles& profiles = config_.profiles;
  const std::string level = this->level();
  Snapshot state;
  std::string unmatched;
  for (const Unmatched& entry : unmatched_) {
    unmatched += (unmatched.empty() ? "" : "\n") + entry.text();
    state.unmatched.emplace_back(printable(entry.setting), printable(entry.entry));
  }
  state.daemon = {{"Version", std::string(FASTDRAIN_VERSION)},
                  {"Policy", policy::kPolicyNames(config_.policy_in_force())},
                  {"Host", host_},
                  {"Enabled", !config_.switched_off},
                  {"Unmatched", unmatched},
                  {"Trial", trial_.running()},
                  {"Level", level},
                  {"ModuleUnhooked", module_ && !module_->can_pace()},
                  {"Holds", uint64_t{pins_.holds()}},
                  {"ConfigRejected", config_rejected_},
                  {"LateTurns", late_turns_},
                  {"Unpaced", printable(drives_.unpaced())},
                  {"ActiveProfile", policy::kProfileNames(profile_)},
                  {"RatiosOverridden", ratios_overridden_},
                  {"LowDirtyRatio", uint64_t{profiles.low.dirty}},
                  {"LowBackgroundRatio", uint64_t{profiles.low.background}},
                  {"HighDirtyRatio", uint64_t{profiles.high.dirty}},
                  {"HighBackgroundRatio", uint64_t{profiles.high.background}}};
  state.tallies = stalls_.tallies(drives_);
  for (const auto& [slot, drive] : drives_.all()) {
    Report& report = state.drives[drive.layout().name] = drive.report();
    report["Stalls"] = state.tallies[drive.layout().name].stalls;
    report["ActiveProfile"] = policy::kProfileNames(profile_);
    const auto text = [&](const char* name) { return std::get<std::string>(report.at(name)); };
    const auto flag = [&](const char* name) { return std::get<bool>(report.at(name)); };
    report["Coverage"] =
        protection_of({text("Policy"), level, text("Mode"), text("Trouble"), config_.switched_off,
                       drive.layout().zoned, flag("BulkOutOfReach"), flag("FlushDenied")})
            .state;
  }
  state.units = unit_commits_.units();
  return state;
}

std::vector<Report> Daemon::list_cgroups(const std::string& drive) {
  std::vector<Report> reports;
  const uint32_t slot = drives_.named(drive).slot();
  for (const auto& [id, usage] : observer_.cgroups(slot)) {
    const std::string path = cgroups_.names.path(id);
    if (path.empty()) observer_.forget_cgroup(slot, id);
    if (!path.empty()) reports.emplace_back(usage_report(usage, {}))["Cgroup"] = printable(path);
  }
  return reports;
}

}  // namespace fastdrain
