#include "daemon/client/doctor.h"

#include <nlohmann/json.hpp>
#include <sstream>

#include "daemon/sysfs/names.h"
#include "fastdrain/module_abi.h"

namespace fastdrain::ctl {
namespace {

using nlohmann::json;

// Below these, writers wait for the drive at almost every write.
constexpr Bytes kLeastSaneBackground = 1_MiB;
constexpr Bytes kLeastSaneLimit = 8_MiB;
constexpr uint64_t kGreatestSaneRatio = 80;
constexpr uint64_t kFewFreeBlocksPercent = 5;

void examine_dirty_limits(const KernelFiles& files, std::vector<Finding>& findings) {
  if (!files.exists("/proc/sys/vm/dirty_ratio")) return;
  const auto value = [&](const std::string& name) { return files.number("/proc/sys/vm/" + name); };
  const auto report = [&](const std::string& name, const char* harm, const char* sane) {
    findings.push_back(
        {fmt::format("vm.{} is {}: {}", name, value(name), harm),
         fmt::format("sysctl vm.{}, and correct vm.{} in /etc/sysctl.conf or /etc/sysctl.d", sane,
                     name)});
  };
  const Bytes limit = Bytes::of(value("dirty_bytes"));
  const Bytes background = Bytes::of(value("dirty_background_bytes"));

  if (background > Bytes{} && background < kLeastSaneBackground) {
    report("dirty_background_bytes", "that is bytes, not per cent, so the flusher never rests",
           "dirty_background_ratio=10");
  }
  if (limit > Bytes{} && limit < kLeastSaneLimit) {
    report("dirty_bytes", "so little that every writer waits for the drive", "dirty_ratio=20");
  }
  if (limit == Bytes{} && value("dirty_ratio") == 0)
    report("dirty_ratio", "every write waits for the drive", "dirty_ratio=20");
  if (value("dirty_ratio") > kGreatestSaneRatio)
    report("dirty_ratio", "dirty pages can crowd out all else", "dirty_ratio=20");
  if (limit > Bytes{} && background >= limit) {
    report("dirty_background_bytes", "not below vm.dirty_bytes, so the kernel ignores it",
           "dirty_background_ratio=10");
  }
  if (value("dirty_ratio") > 0 && value("dirty_background_ratio") >= value("dirty_ratio")) {
    report("dirty_background_ratio", "not below vm.dirty_ratio, so the kernel ignores it",
           "dirty_ratio=20 vm.dirty_background_ratio=10");
  }
  if (value("dirty_writeback_centisecs") == 0) {
    report("dirty_writeback_centisecs", "old data is never written back unasked",
           "dirty_writeback_centisecs=500");
  }
}

void examine_module(const KernelFiles& files, std::vector<Finding>& findings) {
  if (files.exists(FASTDRAIN_CONTROL_PATH)) return;
  const std::string lockdown = files.text("/sys/kernel/security/lockdown");
  const bool needs_signature =
      (!lockdown.empty() && lockdown.find("[none]") == std::string::npos) ||
      files.text("/sys/module/module/parameters/sig_enforce") == "Y";
  // Ubuntu's DKMS signs with the key of its shim.
  const std::string shim_key = "/var/lib/shim-signed/mok/MOK.der";
  const std::string key = files.exists(shim_key) ? shim_key : "/var/lib/dkms/mok.pub";
  findings.push_back(
      {"The kernel module is not loaded, so only the coarser cgroup limits can pace",
       needs_signature
           ? "this kernel loads only signed modules: enrol the key that DKMS signs with, by "
             "'mokutil --import " +
                 key + "', and reboot"
           : "install fastdrain-dkms and this kernel's headers, and 'modprobe fastdrain'. If that "
             "fails, 'journalctl -k -g fastdrain' says why"});

  if (!controller_is_on(files, "io") || !controller_is_on(files, "memory")) {
    findings.push_back(
        {"The io and memory controllers of cgroup v2 are not both on, so cgroup limits cannot pace "
         "either",
         "set DefaultIOAccounting=yes in /etc/systemd/system.conf, or write '+io +memory' to "
         "/sys/fs/cgroup/cgroup.subtree_control"});
  }
}

void examine_drive(const json& drive, std::vector<Finding>& findings) {
  const std::string name = drive.value("name", "");
  if (drive.value("bulk_out_of_reach", false)) {
    findings.push_back(
        {"A bulk writer on " + name +
             " cannot be limited: it has no cgroup of its own, or its file system ignores cgroups",
         "load the module, or start it with 'systemd-run --scope'"});
  }
  if (drive.value("critical_warning", 0) != 0) {
    findings.push_back({name + " raises a SMART critical warning",
                        "back it up, and see 'nvme smart-log /dev/" + name + "'"});
  }
  if (drive.value("throttling_now", false))
    findings.push_back({name + " is slowing down for heat", "cool it better"});
  if (drive.value("ocp_log", false) && drive.at("percent_free_blocks") < kFewFreeBlocksPercent) {
    findings.push_back({name + " has few free flash blocks, so writes wait for garbage collection",
                        "free some space, and run fstrim"});
  }
}

void examine_coverage(const json& status, std::vector<Finding>& findings) {
  bool any_in_force = false;
  for (const char* kind : {"drives", "mounts"}) {
    for (const json& entry : status.value(kind, json::array())) {
      const json protection = entry.value("protection", json::object());
      any_in_force |= protection.value("state", "") == "protected";
      if (!protection.value("own", false)) continue;
      findings.push_back({fmt::format("{} is {} protected: {}", entry.value("name", ""),
                                      protection.at("state") == "partly" ? "only partly" : "not",
                                      protection.value("why", "")),
                          protection.at("fix")});
    }
  }
  if (any_in_force || !findings.empty()) return;
  findings.push_back(
      {status.at("drives").empty() ? "There is no drive to protect" : "No drive is fully protected",
       "see 'fastdrainctl status'"});
}

}  // namespace

std::vector<Finding> examine_machine(const KernelFiles& files) {
  std::vector<Finding> findings;
  if (!files.exists("/sys/kernel/btf/vmlinux")) {
    findings.push_back({"The kernel has no BTF, which the daemon needs",
                        "boot a kernel built with CONFIG_DEBUG_INFO_BTF=y"});
  }
  examine_module(files, findings);
  examine_dirty_limits(files, findings);
  return findings;
}

std::vector<Finding> examine_daemon(const json& status) {
  std::vector<Finding> findings;
  if (status.value("module_unhooked", false)) {
    findings.push_back({"The kernel module is loaded but cannot pace, so only cgroup limits can",
                        "see 'journalctl -k -g fastdrain' for the cause"});
  }
  if (status.value("level", "") == "none") {
    findings.push_back({"The daemon has neither the module nor cgroup limits, and paces nothing",
                        "load the module, or turn the io and memory controllers on"});
  }
  if (!status.value("enabled", true)) {
    findings.push_back({"FastDrain is switched off", "fastdrainctl on"});
  } else if (status.at("policy") == "observe") {
    findings.push_back(
        {"The policy is observe, which protects nothing", "fastdrainctl policy pace"});
  }
  if (status.value("config_rejected", false)) {
    findings.push_back(
        {"The daemon found a bad config, and runs on the last good one, or on the defaults",
         "correct what 'fastdraind --check-config' names, and reload"});
  }
  std::istringstream unmatched(status.value("unmatched", ""));
  for (std::string line; std::getline(unmatched, line);)
    findings.push_back({"The entry " + line, "correct it or remove it, and reload"});
  if (status.value("ratios_overridden", false)) {
    findings.push_back(
        {"Somebody else changed the dirty limits, so FastDrain no longer switches them",
         "none is needed for pacing; for the policy switch, stop the other tuner and restart "
         "fastdraind"});
  }
  if (const std::string unpaced = status.value("unpaced", ""); !unpaced.empty()) {
    findings.push_back({"These span several drives, and only the module can pace them: " + unpaced,
                        "load the module, or limit the writer with IOWriteBandwidthMax="});
  }
  for (const json& drive : status.at("drives")) examine_drive(drive, findings);
  examine_coverage(status, findings);
  return findings;
}

}  // namespace fastdrain::ctl
