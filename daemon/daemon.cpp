#include "daemon/daemon.h"

#include <sys/file.h>
#include <sys/resource.h>
#include <sys/signalfd.h>

#include <csignal>
#include <cstring>

#include "daemon/kernel/names.h"

namespace fastdrain {
namespace {

constexpr Duration kBeat = 1s;
constexpr Duration kBusyCensus = 250ms;
// A device announces its parts one by one. One scan, a little later, sees them all.
constexpr Duration kScanDelay = 100ms;
// Looking up a thread's file costs a walk through procfs.
constexpr size_t kMostListedThreads = 64;

OwnedFd lock_out_other_daemons() {
  OwnedFd lock = OwnedFd::try_open("/run/fastdraind.lock", O_RDWR | O_CREAT, 0600);
  check(lock.get(), "cannot open /run/fastdraind.lock (fastdraind needs root)");
  if (flock(lock.get(), LOCK_EX | LOCK_NB) != 0) {
    throw std::runtime_error("another fastdraind is running; stop it first");
  }
  return lock;
}

OwnedFd catch_stop_signals() {
  std::signal(SIGPIPE, SIG_IGN);
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  check(sigprocmask(SIG_BLOCK, &signals, nullptr), "sigprocmask");
  return OwnedFd(check(signalfd(-1, &signals, SFD_CLOEXEC), "signalfd"));
}

}  // namespace

Daemon::Daemon(Config config)
    : config_(std::move(config)),
      lock_(lock_out_other_daemons()),
      signals_(catch_stop_signals()),
      observer_(loop_, [this] { next_census_ = {}; }),
      cgroups_(files_),
      pins_(config_, files_, cgroups_.names),
      drives_({loop_, config_, observer_, module_, cgroups_, pins_}),
      device_events_(loop_, [this] { rescan_soon(); }) {
  loop_.when_ready(signals_.get(), POLLIN, [this](int) { stopping_ = true; });
  // Best effort: a look that comes late on a busy CPU lets the queue grow meanwhile.
  setpriority(PRIO_PROCESS, 0, -10);
}

void Daemon::run() {
  log("version {}, policy {}", FASTDRAIN_VERSION, policy::kPolicyNames(config_.settings.policy));
  while (!stopping_) {
    const Instant now = Clock::now();
    const bool beat = now >= next_beat_;
    if (beat) {
      next_beat_ = now + kBeat;
      keep_module();
      keep_guard();
    }
    if (now >= next_scan_) {
      next_scan_ = Instant::max();
      drives_.update(scan_topology(files_));
      unpublished_ = true;
    }
    if (beat || now >= next_census_) take_census(now);
    for (auto& [slot, drive] : drives_.all()) drive.look_if_due(Clock::now());
    apply_profile();
    if (beat) keep_bus();
    serve_bus();
    loop_.run_once(next_deadline());
  }
}

Instant Daemon::next_deadline() const {
  if (bus_ && bus_->backlogged()) return {};
  Instant deadline = std::min(next_beat_, next_scan_);
  for (const auto& [slot, drive] : drives_.all()) {
    deadline =
        std::min({deadline, drive.next_look(), drive.busy() ? next_census_ : Instant::max()});
  }
  return deadline;
}

void Daemon::rescan_soon() { next_scan_ = std::min(next_scan_, Clock::now() + kScanDelay); }

void Daemon::take_census(Instant now) {
  next_census_ = now + kBusyCensus;
  auto activity = observer_.collect_threads();
  pins_.forget_exited();
  for (auto& [slot, threads] : activity) {
    for (auto& thread : threads) thread.pinned = pins_.role_of(thread);
  }
  for (auto& [slot, drive] : drives_.all()) drive.take_census(now, activity[slot]);
}

void Daemon::keep_module() {
  if (const auto state = module_ ? module_->heartbeat() : std::nullopt) {
    ratios_overridden_ = (*state & FASTDRAIN_STATE_RATIOS_OVERRIDDEN) != 0;
    if ((*state & FASTDRAIN_STATE_EXPIRED) != 0) {
      log("the module missed our heartbeat and let go; taking over again");
      ratios_ = {};
    }
    return;
  }

  ratios_ = {};
  ratios_overridden_ = false;
  try {
    module_.emplace(loop_, [this](const fastdrain_event& event) {
      if (drives_.all().contains(event.drive)) drives_.all().at(event.drive).on_event(event);
    });
    module_notice_.set(
        module_->can_pause()
            ? "using the kernel module"
            : "the module cannot pause writers on this kernel; pacing with cgroup limits");
    for (auto& [slot, drive] : drives_.all()) drive.set_layout(DriveLayout(drive.layout()));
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

void Daemon::settings_changed() {
  for (auto& [slot, drive] : drives_.all()) drive.look_soon();
  publish();  // before the reply, so that the caller reads back what it set
}

bus::Methods Daemon::bus_methods() {
  const auto set_policy = [this](const std::string& name) {
    const auto chosen = policy::kPolicyNames.parse(name);
    if (!chosen)
      throw std::invalid_argument("the policy must be " + policy::kPolicyNames.choices());
    config_.settings.policy = *chosen;
    log("policy {}", name);
    settings_changed();
  };
  const auto set_profiles = [this](const Profiles& profiles) {
    if (const auto fault = profiles.fault()) throw std::invalid_argument(*fault);
    config_.profiles = profiles;
    settings_changed();
  };
  const auto hold = [this](pid_t caller) {
    pins_.hold(caller);
    settings_changed();
  };
  return {set_policy, set_profiles, hold, [this](const auto& drive) { return list_threads(drive); },
          [this](const auto& drive) { return list_cgroups(drive); }};
}

void Daemon::keep_bus() {
  unpublished_ = true;
  if (bus_) return;
  try {
    bus_.emplace(loop_, bus_methods(), report());
    bus_notice_.set("on the system bus");
  } catch (const std::runtime_error& error) {
    bus_notice_.set(fmt::format("protecting without D-Bus until it appears ({})", error.what()));
  }
}

void Daemon::serve_bus() {
  if (!bus_) return;
  try {
    if (std::exchange(unpublished_, false)) publish();
    bus_->process();
  } catch (const std::runtime_error& error) {
    bus_notice_.set(fmt::format("lost the system bus ({})", error.what()));
    bus_.reset();
  }
}

void Daemon::publish() {
  std::map<std::string, Report> drives;
  for (const auto& [slot, drive] : drives_.all()) {
    Report& report = drives[drive.layout().name] = drive.report();
    report["ActiveProfile"] = policy::kProfileNames(profile_);
  }
  if (bus_) bus_->publish(report(), drives);
}

std::string Daemon::level() const {
  if (module_ && module_->can_pause()) return "module";
  return controller_is_on(files_, "io") && controller_is_on(files_, "memory") ? "cgroup" : "none";
}

Report Daemon::report() const {
  const Profiles& profiles = config_.profiles;
  return {{"Version", std::string(FASTDRAIN_VERSION)},
          {"Policy", policy::kPolicyNames(config_.settings.policy)},
          {"Level", level()},
          {"Holds", uint64_t{pins_.holds()}},
          {"Unpaced", printable(drives_.unpaced())},
          {"ActiveProfile", policy::kProfileNames(profile_)},
          {"RatiosOverridden", ratios_overridden_},
          {"LowDirtyRatio", uint64_t{profiles.low.dirty}},
          {"LowBackgroundRatio", uint64_t{profiles.low.background}},
          {"HighDirtyRatio", uint64_t{profiles.high.dirty}},
          {"HighBackgroundRatio", uint64_t{profiles.high.background}}};
}

std::vector<Report> Daemon::list_threads(const std::string& drive) {
  std::vector<const policy::Thread*> threads;
  for (const auto& [tid, thread] : drives_.named(drive).census().threads())
    threads.push_back(&thread);
  std::ranges::sort(threads, std::greater<>(),
                    [](const auto* thread) { return std::pair(thread->role, thread->written); });
  threads.resize(std::min(threads.size(), kMostListedThreads));

  std::vector<Report> reports;
  for (const policy::Thread* thread : threads) {
    const policy::ThreadActivity& who = thread->latest;
    reports.push_back({{"Tid", uint64_t{who.tid}},
                       {"Pid", uint64_t{who.pid}},
                       {"Name", printable(who.name)},
                       {"Role", policy::kRoleNames(thread->role)},
                       {"WriteRate", thread->write_rate().u64()},
                       {"Cgroup", printable(cgroups_.names.path(who.cgroup))},
                       {"File", printable(open_file_path(files_, who.pid, who.inode))}});
  }
  return reports;
}

std::vector<Report> Daemon::list_cgroups(const std::string& drive) {
  std::vector<Report> reports;
  for (const auto& [id, usage] : observer_.cgroups(drives_.named(drive).slot())) {
    const std::string path = cgroups_.names.path(id);
    if (!path.empty()) reports.emplace_back(usage_report(usage, {}))["Cgroup"] = printable(path);
  }
  return reports;
}

}  // namespace fastdrain
