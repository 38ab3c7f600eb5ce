#include "daemon/client/status_text.h"

#include <nlohmann/json.hpp>

#include "daemon/client/coverage.h"
#include "fastdrain/units.h"

namespace fastdrain::ctl {
namespace {

using nlohmann::json;

constexpr size_t kThreadsPerRole = 5;

std::string text(const json& object, const std::string& key) { return object.value(key, ""); }
std::string size(const json& object, const char* key) { return to_string(Bytes{object.at(key)}); }
std::string rate(const json& object, const char* key) {
  return to_string(BytesPerSecond{object.at(key)});
}
std::string time(const json& object, const std::string& key) {
  return to_string(1us * object.at(key).get<int64_t>());
}

std::string buffer_line(const json& drive) {
  const std::string fill =
      drive["buffer_capacity_bytes"] == 0
          ? size(drive, "buffer_bytes")
          : fmt::format("{:.0f} % of {}", 100 * drive.value("buffer_fill", 0.0),
                        size(drive, "buffer_capacity_bytes"));
  return fmt::format("  buffer     {}, drains at {} ({})\n", fill, rate(drive, "drain_rate"),
                     text(drive, "buffer_source"));
}

std::string pacing_line(const json& drive) {
  if (drive.value("policy", "pace") != "pace")
    return fmt::format("  pacing     off; policy {}\n", text(drive, "policy"));
  if (text(drive, "mode") == "yield")
    return "  pacing     stopped, as it helped nobody; it will be tried again (mode yield)\n";
  if (drive["pace_rate"] == 0)
    return fmt::format("  pacing     off; waiting: {}\n", text(drive, "waiting"));
  if (text(drive, "mode") == "window") {
    return fmt::format("  pacing     no limit on the rate, for {}; {} paced so far; mode window\n",
                       text(drive, "waiting"), size(drive, "paced_bytes"));
  }
  return fmt::format("  pacing     up to {} for {}; {} paced so far; mode {}\n",
                     rate(drive, "pace_rate"), text(drive, "waiting"), size(drive, "paced_bytes"),
                     drive.value("mode", "unknown"));
}

// Empty until there has been a flood.
std::string gain_and_cost_lines(const json& drive) {
  const auto number = [&](const std::string& key) { return drive.value(key, uint64_t{0}); };
  const auto tail = [&](const std::string& kind) {
    return number(kind + "_commit_p99_usec") > 0 ? time(drive, kind + "_commit_p99_usec")
           : number(kind + "_commits") > 0       ? "too few commits"
                                                 : "not measured";
  };
  const auto held = static_cast<double>(number("flood_held_usec"));
  if (number("paced_commits") + number("unpaced_commits") == 0 && held == 0) return "";
  const std::string gain = fmt::format("  gain       commit p99 in floods: paced {}, unpaced {}\n",
                                       tail("paced"), tail("unpaced"));
  if (held == 0) return gain + "  cost       no flood of writes has been held\n";
  const auto unpaced = static_cast<double>(number("flood_unpaced_usec"));
  // A disk's speed is measured while commits and other streams already take its head away.
  const bool understated = drive.value("law", "") == "seek";
  return gain + fmt::format(
                    "  cost       {} {:.0f} % of the floods' throughput: they took {:.1f} s in "
                    "place of {:.1f} s\n",
                    understated ? "at least" : "about", 100 * (1 - unpaced / held), held / 1e6,
                    unpaced / 1e6);
}

std::string releases_line(const json& drive) {
  const uint64_t overdue = drive.value("overdue", uint64_t{0});
  const uint64_t escapes = drive.value("escapes", uint64_t{0});
  if (overdue + escapes == 0) return "";
  return fmt::format("  let go     held too long: {}; no progress for a second: {}\n", overdue,
                     escapes);
}

std::string health_line(const json& drive) {
  std::string line =
      drive.value("write_cache", false) ? "volatile write cache" : "no volatile cache";
  if (const int kelvin = drive.value("temperature_kelvin", 0); kelvin > 0) {
    line += fmt::format(", {} C, {} % worn", kelvin - 273, drive.value("percent_used", 0));
  }
  if (drive.value("ocp_log", false))
    line += fmt::format(", {} % free blocks", drive.value("percent_free_blocks", 0));
  if (const std::string window = text(drive, "latency_window"); !window.empty())
    line += ", latency window " + window;
  return fmt::format("  drive      {}\n", line);
}

std::string latency_lines(const json& drive) {
  std::string lines;
  for (const std::string kind : {"fsync", "flush", "read", "write"}) {
    if (drive[kind + "_count"] == 0) continue;
    lines += fmt::format("  {:<10} p50 {}, p99 {}\n", kind, time(drive, kind + "_p50_usec"),
                         time(drive, kind + "_p99_usec"));
  }
  return lines;
}

std::string thread_lines(const json& drive, const std::string& role) {
  std::string lines;
  size_t count = 0;
  for (const json& thread : drive.value("threads", json::array())) {
    if (thread["role"] != role || ++count > kThreadsPerRole) continue;
    lines += fmt::format("  {:<10} {} ({}), {}  {}\n", role, text(thread, "name"),
                         thread["tid"].dump(), rate(thread, "write_rate"), text(thread, "file"));
  }
  if (count > kThreadsPerRole)
    lines += fmt::format("  {:<10} and {} more\n", role, count - kThreadsPerRole);
  return lines;
}

}  // namespace

std::string status_text(const json& status) {
  std::string lines = fmt::format(
      "Policy {}{}, level {}, dirty limits: {}{}\n", text(status, "policy"),
      status.value("trial", false) ? " (in a trial)" : "", text(status, "level"),
      text(status, "active_profile"),
      status.value("ratios_overridden", false) ? " (changed by somebody else, and left alone)"
                                               : "");
  if (!status.value("enabled", true))
    lines += "FastDrain is switched off, also after a reboot, until 'fastdrainctl on'.\n";
  if (!text(status, "unmatched").empty())
    lines += "Some of the config matches nothing; see 'fastdrainctl doctor'.\n";
  if (status.value("config_rejected", false))
    lines += "The config files are bad and not in force; see 'fastdraind --check-config'.\n";
  for (const json& drive : status["drives"]) {
    lines += fmt::format("\n{}  {}\n", text(drive, "name"), text(drive, "model")) +
             (text(drive, "identity").empty()
                  ? ""
                  : fmt::format("  identity   {}\n", text(drive, "identity"))) +
             (drive.contains("protection")
                  ? fmt::format("  state      {}\n", protection_text(drive["protection"]))
                  : "") +
             health_line(drive) + buffer_line(drive) +
             fmt::format("  backlog    {} dirty\n", size(drive, "dirty_bytes")) +
             pacing_line(drive) + gain_and_cost_lines(drive) + releases_line(drive) +
             latency_lines(drive) + thread_lines(drive, "bulk") + thread_lines(drive, "protected");
  }
  if (const std::string mounts = mounts_text(status); !mounts.empty()) lines += "\n" + mounts;
  return status["drives"].empty() ? lines + "No drives.\n" : lines;
}

}  // namespace fastdrain::ctl
