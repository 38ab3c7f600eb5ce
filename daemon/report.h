// The daemon's state as named values, ready for D-Bus. docs/dbus.md gives their meaning.
#pragma once

#include <map>
#include <string>
#include <variant>

#include "fastdrain/bpf_records.h"
#include "fastdrain/units.h"

namespace fastdrain {

using Value = std::variant<std::string, uint64_t, double, bool>;
using Report = std::map<std::string, Value>;

struct Snapshot {
  Report daemon;
  std::map<std::string, Report> drives;  // by name

  bool operator==(const Snapshot&) const = default;
};

// Percentiles of what was added to the histograms since `earlier`, and the other counters of `now`.
Report usage_report(const fastdrain_usage& now, const fastdrain_usage& earlier);

// D-Bus takes only UTF-8, and terminals obey control characters. Names may hold any bytes.
std::string printable(std::string_view name);

}  // namespace fastdrain
