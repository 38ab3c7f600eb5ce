#include "bench/colocate/machine/knobs.h"

#include <sstream>

#include "daemon/sysfs/kernel_files.h"

namespace fastdrain::bench {
namespace {

constexpr const char* kCgroups = "/sys/fs/cgroup";

std::string cgroup_file(const std::string& name) { return fmt::format("{}/{}", kCgroups, name); }
std::string setting(const std::string& path) { return KernelFiles().text(path); }

bool has_word(const std::string& text, const std::string& word) {
  return (" " + text + " ").find(" " + word + " ") != std::string::npos;
}

bool cgroups_usable() {
  const std::string controllers = setting(cgroup_file("cgroup.controllers"));
  return geteuid() == 0 && has_word(controllers, "io") && has_word(controllers, "memory") &&
         access(kCgroups, W_OK) == 0 && !KernelFiles().exists(cgroup_file("cgroup.type"));
}

// The line of a cgroup file that is about one device.
std::string line_for(const std::string& path, const std::string& number) {
  std::istringstream lines(setting(path));
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with(number + " ")) return line;
  }
  return {};
}

// The kernel loads a scheduler when it is first chosen.
bool scheduler_exists(const std::string& offered, const std::string& name) {
  if (has_word(offered, name) || has_word(offered, "[" + name + "]")) return true;
  const std::string index =
      setting("/lib/modules/" + setting("/proc/sys/kernel/osrelease") + "/modules.dep");
  return index.find("block/" + name) != std::string::npos;
}

}  // namespace

std::string disk_of(const std::string& block_device) {
  const auto device = std::filesystem::canonical(block_device);
  return std::filesystem::exists(device / "partition") ? device.parent_path() : device;
}

std::string knob_obstacle(const Arm& arm, const std::string& disk, BytesPerSecond drive_rate) {
  const bool queued = !arm.scheduler.empty() || arm.wbt_latency > 0s || arm.io_cost > 0;
  const bool limited = arm.io_max > 0 || arm.io_cost > 0;
  if (!queued && !limited && arm.dirty_bytes == Bytes{}) return {};
  const KernelFiles files;
  if (geteuid() != 0) return "it needs root";
  if (queued && !files.exists(disk + "/mq")) {
    return "this device has no request queue; name the drive below it with --device";
  }
  if (arm.wbt_latency > 0s && setting(disk + "/queue/wbt_lat_usec").empty()) {
    return "this kernel has no writeback throttling";
  }
  if (!arm.scheduler.empty() &&
      !scheduler_exists(setting(disk + "/queue/scheduler"), arm.scheduler)) {
    return "this kernel has no scheduler " + arm.scheduler;
  }
  if (limited && !cgroups_usable()) return "it needs the io and memory controllers of cgroup v2";
  if (arm.io_cost > 0 && !files.exists(cgroup_file("io.cost.qos"))) {
    return "this kernel has no io.cost";
  }
  if (limited && drive_rate.value == 0) return "it needs the drive's sustained --drive-rate";
  return {};
}

Knobs::Knobs(const Arm& arm, std::string disk, BytesPerSecond drive_rate, bool reads)
    : disk_(std::move(disk)), number_(setting(disk_ + "/dev")) {
  if (cgroups_usable()) make_cgroups();
  if (!arm.scheduler.empty()) set_scheduler(arm);
  if (arm.wbt_latency > 0s) {
    remember(disk_ + "/queue/wbt_lat_usec");
    write_attribute(disk_ + "/queue/wbt_lat_usec", std::to_string(arm.wbt_latency / 1us));
  }
  if (arm.dirty_bytes > Bytes{}) set_dirty_bytes(arm.dirty_bytes);
  if (arm.io_max > 0) {
    write_attribute(writer_ + "/io.max", fmt::format("{} {}={}", number_, reads ? "rbps" : "wbps",
                                                     (drive_rate * arm.io_max).u64()));
  }
  if (arm.io_cost > 0) set_io_cost(drive_rate * arm.io_cost, reads);
}

void Knobs::remember(const std::string& path) {
  const std::string value = setting(path);
  if (!value.empty()) undo_.push(Undo::write(path, value));
}

// Every arm gets them, as under systemd: the kernel keeps separate dirty lists for each cgroup.
void Knobs::make_cgroups() {
  const std::string control = cgroup_file("cgroup.subtree_control");
  for (const std::string controller : {"memory", "io"}) {
    if (has_word(setting(control), controller)) continue;
    undo_.push(Undo::write(control, "-" + controller));
    write_attribute(control, "+" + controller);
  }
  victim_ = cgroup_file("fastdrain-bench-victim");
  writer_ = cgroup_file("fastdrain-bench-writer");
  for (const auto& cgroup : {victim_, writer_}) {
    undo_.push(Undo::remove_cgroup(cgroup));
    std::filesystem::create_directory(cgroup);
  }
}

// Whoever writes 0 moves itself, so the keeper of a killed run moves nobody else.
void Knobs::become_victim() {
  if (victim_.empty()) return;
  const std::string own = "\n" + setting("/proc/self/cgroup") + "\n";
  const size_t first = own.find("\n0::") + 4;
  undo_.push(Undo::write(
      kCgroups + own.substr(first, own.find('\n', first) - first) + "/cgroup.procs", "0"));
  write_attribute(victim_ + "/cgroup.procs", "0");
}

void Knobs::set_scheduler(const Arm& arm) {
  const std::string queue = disk_ + "/queue/";
  const std::string tunables = queue + "iosched/";
  // A change of scheduler resets these, so they come back after it.
  remember(queue + "wbt_lat_usec");
  remember(queue + "nr_requests");
  for (const auto& name : KernelFiles().list(tunables)) remember(tunables + name);
  const std::string offered = setting(queue + "scheduler");
  const size_t first = offered.find('[') + 1;
  undo_.push(Undo::write(queue + "scheduler", offered.substr(first, offered.find(']') - first)));
  write_attribute(queue + "scheduler", arm.scheduler);

  if (arm.scheduler == "kyber" && arm.kyber_latency > 0s) {
    for (const char* name : {"read_lat_nsec", "write_lat_nsec"}) {
      write_attribute(tunables + name, std::to_string(arm.kyber_latency.count()));
    }
  }
  if (!victim_.empty() && arm.scheduler == "bfq" &&
      KernelFiles().exists(victim_ + "/io.bfq.weight")) {
    write_attribute(victim_ + "/io.bfq.weight", "1000");
    write_attribute(writer_ + "/io.bfq.weight", "1");
  }
}

// Of each pair of forms, the one that is set reads non-zero, and writing it clears the other.
void Knobs::set_dirty_bytes(Bytes limit) {
  for (const auto& [name, value] : {std::pair("dirty_background", limit / 2), {"dirty", limit}}) {
    const std::string bytes = fmt::format("/proc/sys/vm/{}_bytes", name);
    remember(setting(bytes) == "0" ? fmt::format("/proc/sys/vm/{}_ratio", name) : bytes);
    write_attribute(bytes, std::to_string(value.count));
  }
}

// Only written bytes cost anything to speak of, and the rate is pinned. Left free, it would climb
// for as long as the drive's buffer hides the queue.
void Knobs::set_io_cost(BytesPerSecond rate, bool reads) {
  const std::string model = cgroup_file("io.cost.model");
  const std::string qos = cgroup_file("io.cost.qos");
  const auto restore = [&](const std::string& path, const std::string& otherwise) {
    const std::string line = line_for(path, number_);
    const size_t automatic = line.find("ctrl=auto");
    // Any number after it would switch the kernel's own choice off.
    const std::string kept =
        automatic == std::string::npos ? line : line.substr(0, automatic) + "ctrl=auto";
    undo_.push(Undo::write(path, line.empty() ? number_ + otherwise : kept));
  };
  remember(disk_ + "/queue/wbt_lat_usec");
  restore(model, " ctrl=auto");
  restore(qos, " enable=0 ctrl=auto");
  const uint64_t pages = rate.u64() / (4_KiB).u64();
  const uint64_t faster = reads ? 1 : 16;
  write_attribute(model,
                  fmt::format("{0} rbps={1} rseqiops={2} rrandiops={2} wbps={3} "
                              "wseqiops={4} wrandiops={4}",
                              number_, faster * rate.u64(), faster * pages, rate.u64(), pages));
  write_attribute(qos, number_ + " enable=1 min=100 max=100");
  write_attribute(victim_ + "/io.weight", "10000");
}

Bytes Knobs::written_by_victim(std::string_view counts) const {
  if (victim_.empty()) return {};
  const char* key = counts == "reads" ? "rbytes=" : counts == "discards" ? "dbytes=" : "wbytes=";
  return {number_after(line_for(victim_ + "/io.stat", number_), key)};
}

}  // namespace fastdrain::bench
