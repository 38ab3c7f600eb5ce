#include "bench/colocate/machine/protection.h"

#include <sys/file.h>

#include <csignal>

#include "bench/process/interruption.h"
#include "daemon/client/client.h"
#include "daemon/runtime/paths.h"
#include "daemon/sysfs/kernel_files.h"

namespace fastdrain::bench {
namespace {

constexpr Duration kDaemonPatience = 60s;

// Null if no daemon answers.
std::unique_ptr<ctl::Client> connect_to_daemon() {
  try {
    auto client = std::make_unique<ctl::Client>();
    return client->status(false).contains("policy") ? std::move(client) : nullptr;
  } catch (const std::runtime_error&) {
    return nullptr;
  }
}

bool daemon_holds_its_lock() {
  const OwnedFd lock = OwnedFd::try_open(kLockPath, O_RDONLY);
  return lock && flock(lock.get(), LOCK_SH | LOCK_NB) != 0;
}

// Built or installed beside this program, or else on the path.
std::string sibling(const std::string& name) {
  const auto beside = std::filesystem::read_symlink("/proc/self/exe").parent_path() / name;
  return find_program(std::filesystem::exists(beside) ? beside.string() : name);
}

// With both profiles at the machine's own ratios, 'switch' only announces bursts.
std::string config_for(const Arm& arm) {
  std::string config = fmt::format("policy = \"{}\"\nhints = {}\n", arm.policy, arm.hints);
  if (arm.profiles) return config;
  const KernelFiles files;
  return config + fmt::format("profiles.low = {0}\nprofiles.high = {0}\n",
                              fmt::format("{{dirty_ratio = {}, dirty_background_ratio = {}}}",
                                          files.number("/proc/sys/vm/dirty_ratio"),
                                          files.number("/proc/sys/vm/dirty_background_ratio")));
}

}  // namespace

std::string protection_obstacle(const Arm& arm) {
  const std::string wanted = arm.policy.empty() ? "observe" : arm.policy;
  if (const auto client = connect_to_daemon()) {
    if (!arm.hints || !arm.profiles) return "it needs a daemon of its own; stop fastdraind";
    const bool may = geteuid() == 0 || client->status(false).at("policy") == wanted;
    return may ? "" : "fastdraind is running, and setting it to '" + wanted + "' needs root";
  }
  if (daemon_holds_its_lock()) return "fastdraind is running without a bus; stop it";
  if (arm.policy.empty()) return {};
  if (geteuid() != 0) return "it needs root";
  return sibling("fastdraind").empty() ? "fastdraind is not installed" : "";
}

Protection::Protection(const Arm& arm, const std::string& module,
                       const std::filesystem::path& scratch)
    : client_(connect_to_daemon()) {
  if (client_) {
    const auto status = client_->status(false);
    const std::string wanted = arm.policy.empty() ? "observe" : arm.policy;
    if (!arm.policy.empty()) level_ = status.at("level");
    if (status.at("policy") == wanted) return;
    old_policy_ = Undo::run({sibling("fastdrainctl"), "policy", status.at("policy")});
    client_->set_policy(wanted);
  } else if (!arm.policy.empty()) {
    load_module(module, scratch / "module.log");
    start_daemon(arm, scratch);
    client_ = connect_to_daemon();
  }
}

Protection::~Protection() {
  if (daemon_) daemon_->stop(SIGTERM, kDaemonPatience);
}

void Protection::load_module(const std::string& module, const std::string& log) {
  if (KernelFiles().exists("/sys/module/fastdrain")) return;
  unload_ = Undo::run(
      {"/bin/sh", "-c", "PATH=$PATH:/usr/sbin; [ ! -d /sys/module/fastdrain ] || rmmod fastdrain"});
  if (!module.empty()) return run_command({.words = {"insmod", module}, .log = log}, "insmod");
  run_command(Command{.words = {}, .log = log}.shell("modprobe fastdrain || true"), "modprobe");
}

void Protection::start_daemon(const Arm& arm, const std::filesystem::path& scratch) {
  const std::string config = scratch / "fastdrain.toml";
  const std::string log = scratch / "fastdraind.log";
  replace_file(config, config_for(arm));
  // Each run learns afresh, and what the machine's own daemon has learned stays as it is.
  const std::string state = scratch / "state.json";
  std::filesystem::remove(state);
  Process& daemon = daemon_.emplace(
      Command{.words = {sibling("fastdraind"), "--config", config, "--state", state}, .log = log});
  const auto logged = [&](const char* text) {
    return read_file(log).find(text) != std::string::npos;
  };
  const Instant deadline = Clock::now() + kDaemonPatience;
  while (!logged("on the system bus") && !logged("without D-Bus")) {
    Interruption::throw_if_requested();
    if (daemon.wait_until(Clock::now() + 50ms) || Clock::now() > deadline) {
      daemon.fail("fastdraind did not start");
    }
  }
  level_ = logged("using the kernel module") ? "module" : "cgroup";
}

void Protection::check_alive() {
  if (daemon_ && daemon_->wait_until({})) daemon_->fail("fastdraind ended during the run");
}

std::optional<double> Protection::buffer_fill(const std::string& drive) const {
  if (!client_) return std::nullopt;
  const auto status = client_->status(false);
  for (const auto& seen : status.at("drives")) {
    if (seen.at("name") == drive && seen.at("buffer_capacity_bytes") > 0) {
      return seen.at("buffer_fill").get<double>();
    }
  }
  return std::nullopt;
}

}  // namespace fastdrain::bench
