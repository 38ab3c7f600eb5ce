// The daemon's state as named values, ready for D-Bus. docs/developing/dbus.md gives their meaning.
#pragma once

#include <map>
#include <string>
#include <variant>
#include <vector>

#include "daemon/runtime/printable.h"
#include "fastdrain/bpf_records.h"
#include "fastdrain/units.h"

namespace fastdrain {

using Value = std::variant<std::string, uint64_t, double, bool, std::vector<uint64_t>>;
using Report = std::map<std::string, Value>;

using CommitCounts = std::array<uint32_t, FASTDRAIN_BUCKETS>;

// What has happened on a drive so far, and on the volumes that it is a member of.
struct Tally {
  Bytes written;
  Bytes flooded;  // by bulk writers, into the cache or past it, and by streaming readers
  CommitCounts commits{};
  Duration commit_time{};
  uint64_t stalls = 0;
  Duration busy_time{};  // see WorkTotals
  Bytes busy_bytes{};

  bool operator==(const Tally&) const = default;
};
using Tallies = std::map<std::string, Tally>;  // by the drive's name

// One unit's commits, on all drives.
struct UnitCommits {
  std::array<uint64_t, FASTDRAIN_BUCKETS / 8> octaves{};
  Duration time{};

  bool operator==(const UnitCommits&) const = default;
};

struct Snapshot {
  Report daemon;
  std::map<std::string, Report> drives;  // by name
  Tallies tallies{};
  std::map<std::string, UnitCommits> units{};
  std::vector<std::pair<std::string, std::string>> unmatched{};  // a setting, and its entry

  bool operator==(const Snapshot&) const = default;
};

// FsyncP99USec -> fsync_p99_usec
std::string snake_case(const std::string& name);

// A percentile is given only with this many samples above it. Fewer would be chance.
inline constexpr double kLeastAbovePercentile = 5;
inline bool bears_percentile(uint64_t samples, double share) {
  return std::round(static_cast<double>(samples) * (1 - share) * 100) >=
         kLeastAbovePercentile * 100;
}
// 0 if there are no commits.
uint64_t percentile_usec(const CommitCounts& commits, double share);

// Percentiles of what was added to the histograms since `earlier`, and the other counters of `now`.
Report usage_report(const fastdrain_usage& now, const fastdrain_usage& earlier);

}  // namespace fastdrain
