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

// What has happened on a drive so far, and on the volumes that it is a member of.
struct Tally {
  Bytes written;
  Bytes flooded;  // by bulk writers, into the cache or past it
  std::array<uint32_t, FASTDRAIN_BUCKETS> commits{};
  Duration commit_time{};
  uint64_t stalls = 0;

  bool operator==(const Tally&) const = default;
};
using Tallies = std::map<std::string, Tally>;  // by the drive's name

struct Snapshot {
  Report daemon;
  std::map<std::string, Report> drives;  // by name
  Tallies tallies{};

  bool operator==(const Snapshot&) const = default;
};

// Percentiles of what was added to the histograms since `earlier`, and the other counters of `now`.
Report usage_report(const fastdrain_usage& now, const fastdrain_usage& earlier);

}  // namespace fastdrain
