#include "daemon/status/metrics.h"

#include <fmt/ranges.h>

#include <vector>

namespace fastdrain {
namespace {

struct Label {
  const char* name;
  const char* property;  // whose value it takes
};

struct Metric {
  std::string_view name;
  const char* help;
  const char* property;  // null for the constant 1
  std::vector<Label> labels{};
};

const std::vector<Metric> kDaemonMetrics{
    {"info",
     "The release, the policy and the pacing mechanism.",
     nullptr,
     {{"version", "Version"}, {"policy", "Policy"}, {"level", "Level"}, {"host", "Host"}}},
    {"enabled", "0 while the off switch is off.", "Enabled"},
    {"profile_info", "The dirty ratios in force.", nullptr, {{"profile", "ActiveProfile"}}},
    {"holds", "Processes under a hold.", "Holds"},
    {"config_rejected", "1 while the config files are bad, and an earlier config is in force.",
     "ConfigRejected"},
    {"late_turns_total", "Turns of the control loop that began over 20 ms late.", "LateTurns"}};

const std::vector<Metric> kDriveMetrics{
    {"drive_info",
     "The drive, and where its buffer state comes from.",
     nullptr,
     {{"model", "Model"}, {"firmware", "Firmware"}, {"buffer_source", "BufferSource"}}},
    {"coverage_info",
     "Whether the drive is protected, partly, or not at all.",
     nullptr,
     {{"coverage", "Coverage"}}},
    {"mode_info", "The mode of the control loop.", nullptr, {{"mode", "Mode"}}},
    {"waiting_info", "Who waits on the drive.", nullptr, {{"waiting", "Waiting"}}},
    {"buffer_bytes", "Data in the drive's buffer.", "BufferBytes"},
    {"buffer_capacity_bytes", "The buffer's size; 0 while it is unknown.", "BufferCapacityBytes"},
    {"drain_bytes_per_second", "How fast the buffer drains.", "DrainRate"},
    {"pace_bytes_per_second", "What bulk writers may send; 0 while unpaced.", "PaceRate"},
    {"dirty_bytes", "The backlog in the page cache.", "DirtyBytes"},
    {"unloaded_flush_seconds", "The latency of a flush with nothing queued.", "UnloadedFlushUSec"},
    {"written_bytes_total", "Data that the drive acknowledged.", "WrittenBytes"},
    {"paced_bytes_total", "Data sent at the metered rate.", "PacedBytes"},
    {"bursts_total", "Runs of the kernel's flusher.", "Bursts"},
    {"stalls_total", "Spells of commits or reads that took the stall threshold or longer.",
     "Stalls"},
    {"overdue_total", "Times that held data was sent unpaced, for its age.", "Overdue"},
    {"escapes_total", "Times that held data made no progress, and was let go.", "Escapes"},
    {"flood_held_seconds_total", "Time for which floods of writes were held.", "FloodHeldUSec"},
    {"flood_unpaced_seconds_total", "What the same bytes would have taken unpaced, by estimate.",
     "FloodUnpacedUSec"},
    {"pauses_total", "Pauses of bulk writers.", "Pauses"},
    {"paused_seconds_total", "Time that bulk writers spent paused.", "PausedUSec"}};

std::string label(const char* name, std::string_view value) {
  std::string escaped;
  for (const char c : value) {
    if (c == '\\' || c == '"' || c == '\n') escaped += '\\';
    escaped += c == '\n' ? 'n' : c;
  }
  return fmt::format("{}=\"{}\"", name, escaped);
}

std::string heading(const Metric& metric) {
  return fmt::format("# HELP fastdrain_{0} {1}\n# TYPE fastdrain_{0} {2}\n", metric.name,
                     metric.help, metric.name.ends_with("_total") ? "counter" : "gauge");
}

std::string value_of(const Report& report, const std::string& property) {
  const Value& value = report.at(property);
  if (const bool* flag = std::get_if<bool>(&value)) return *flag ? "1" : "0";
  const uint64_t count = std::get<uint64_t>(value);
  return property.ends_with("USec") ? fmt::to_string(static_cast<double>(count) / 1e6)
                                    : fmt::to_string(count);
}

std::string sample(const Metric& metric, const Report& report, std::vector<std::string> labels) {
  if (metric.property != nullptr && !report.contains(metric.property)) return {};
  for (const auto& [name, property] : metric.labels) {
    if (report.contains(property))
      labels.push_back(label(name, std::get<std::string>(report.at(property))));
  }
  return fmt::format("fastdrain_{}{} {}\n", metric.name,
                     labels.empty() ? "" : fmt::format("{{{}}}", fmt::join(labels, ",")),
                     metric.property != nullptr ? value_of(report, metric.property) : "1");
}

// An operation that has not happened lately has no latency, and a 0 would read as a good one.
std::string latencies(const Snapshot& snapshot) {
  Metric metric{"latency_seconds", "Percentiles over the last 10 to 20 seconds.", nullptr};
  std::string text = heading(metric);
  for (const auto& [drive, report] : snapshot.drives) {
    for (const auto& [kind, operation] :
         {std::pair("Read", "read"), {"Write", "write"}, {"Flush", "flush"}, {"Fsync", "fsync"}}) {
      if (std::get<uint64_t>(report.at(fmt::format("{}Count", kind))) == 0) continue;
      for (const char* percentile : {"50", "99"}) {
        const std::string property = fmt::format("{}P{}USec", kind, percentile);
        metric.property = property.c_str();
        text += sample(metric, report,
                       {label("device", drive), label("operation", operation),
                        label("percentile", percentile)});
      }
    }
  }
  return text;
}

std::string protection_and_gain(const Snapshot& snapshot) {
  std::string covered =
      heading({"protected", "1 if the drive is protected, in full or in part.", nullptr});
  Metric gain{"flood_commit_p99_seconds", "The commit p99 during floods, from 500 commits on.",
              nullptr};
  std::string tails = heading(gain);
  for (const auto& [drive, report] : snapshot.drives) {
    if (!report.contains("Coverage")) continue;
    covered += fmt::format("fastdrain_protected{{{}}} {:d}\n", label("device", drive),
                           report.at("Coverage") != Value("none"));
    for (const auto& [property, paced] :
         {std::pair("PacedCommitP99USec", "true"), {"UnpacedCommitP99USec", "false"}}) {
      gain.property = property;
      if (report.at(property) != Value(uint64_t{0}))
        tails += sample(gain, report, {label("device", drive), label("paced", paced)});
    }
  }
  return covered + tails;
}

std::string unmatched_entries(const Snapshot& snapshot) {
  std::string text = heading(
      {"config_unmatched", "1 for each entry of the config that matches nothing.", nullptr});
  for (const auto& [setting, entry] : snapshot.unmatched)
    text += fmt::format("fastdrain_config_unmatched{{{},{}}} 1\n", label("setting", setting),
                        label("entry", entry));
  return text;
}

// Every second power of two, from 256 us on, to keep the series few.
std::string unit_histograms(const Snapshot& snapshot) {
  constexpr uint32_t kFirstOctave = 6;
  std::string text =
      "# HELP fastdrain_unit_commit_seconds Commits of each unit or container, on all drives.\n"
      "# TYPE fastdrain_unit_commit_seconds histogram\n";
  for (const auto& [name, unit] : snapshot.units) {
    const std::string owner = label("unit", name);
    uint64_t count = 0;
    for (uint32_t octave = 0; octave < unit.octaves.size(); count += unit.octaves.at(octave++)) {
      if (octave < kFirstOctave || octave % 2 != 0) continue;
      text += fmt::format("fastdrain_unit_commit_seconds_bucket{{{},le=\"{}\"}} {}\n", owner,
                          static_cast<double>(fastdrain_bucket_start(8 * octave)) / 1e6, count);
    }
    text += fmt::format(
        "fastdrain_unit_commit_seconds_bucket{{{0},le=\"+Inf\"}} {1}\n"
        "fastdrain_unit_commit_seconds_sum{{{0}}} {2}\nfastdrain_unit_commit_seconds_count{{{0}}} "
        "{1}\n",
        owner, count, to_seconds(unit.time));
  }
  return text;
}

// Its bounds are powers of two, which the finer buckets of BPF have too.
std::string commit_histogram(const Tallies& tallies) {
  constexpr uint32_t kFirstBound = 40;  // 128 us
  std::string text =
      "# HELP fastdrain_commit_seconds Syncs by threads that write little for each.\n"
      "# TYPE fastdrain_commit_seconds histogram\n";
  for (const auto& [drive, tally] : tallies) {
    const std::string device = label("device", drive);
    uint64_t count = 0;
    for (uint32_t bucket = 0; bucket < FASTDRAIN_BUCKETS; count += tally.commits.at(bucket++)) {
      if (bucket < kFirstBound || bucket % 8 != 0) continue;
      text += fmt::format("fastdrain_commit_seconds_bucket{{{},le=\"{}\"}} {}\n", device,
                          static_cast<double>(fastdrain_bucket_start(bucket)) / 1e6, count);
    }
    text += fmt::format(
        "fastdrain_commit_seconds_bucket{{{0},le=\"+Inf\"}} {1}\n"
        "fastdrain_commit_seconds_sum{{{0}}} {2}\nfastdrain_commit_seconds_count{{{0}}} {1}\n",
        device, count, to_seconds(tally.commit_time));
  }
  return text;
}

}  // namespace

std::string metrics_text(const Snapshot& snapshot, Bytes heap) {
  std::string text;
  for (const Metric& metric : kDaemonMetrics) {
    text += heading(metric) + sample(metric, snapshot.daemon, {});
  }
  for (const Metric& metric : kDriveMetrics) {
    text += heading(metric);
    for (const auto& [drive, report] : snapshot.drives) {
      text += sample(metric, report, {label("device", drive)});
    }
  }
  text += heading({"heap_bytes", "Memory that the daemon has allocated and not freed.", nullptr});
  text += fmt::format("fastdrain_heap_bytes {}\n", heap.count);
  return text + latencies(snapshot) + commit_histogram(snapshot.tallies) +
         protection_and_gain(snapshot) + unit_histograms(snapshot) + unmatched_entries(snapshot);
}

}  // namespace fastdrain
