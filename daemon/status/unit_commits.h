// Commit latency for each systemd unit or container, in a bounded number of series.
#pragma once

#include "daemon/status/report.h"
#include "daemon/sysfs/units.h"

namespace fastdrain {

class UnitCommitTable {
 public:
  static constexpr size_t kMostUnits = 20;
  static constexpr const char* kOthers = "other";

  void add(Instant now, const std::string& cgroup, const fastdrain_commit_times& times) {
    std::string name = container_of(cgroup);
    if (name.empty()) name = unit_of(cgroup);
    name = printable(name);
    UnitCommits& unit = units_[!name.empty() && has_place(now, name, times) ? name : kOthers];
    for (size_t i = 0; i < unit.octaves.size(); ++i) unit.octaves.at(i) += times.octaves[i];
    unit.time += Duration(times.ns);
  }

  [[nodiscard]] const std::map<std::string, UnitCommits>& units() const { return units_; }

 private:
  // Each login and each 'systemd-run' is a new unit that syncs a few times. Those get no series,
  // and one that has been quiet for this long gives its series up.
  static constexpr uint64_t kLeastCommits = 5;
  static constexpr Duration kQuiet = 10min;

  bool has_place(Instant now, const std::string& name, const fastdrain_commit_times& times) {
    if (!committed_.contains(name)) {
      uint64_t count = 0;
      for (const uint32_t octave : times.octaves) count += octave;
      if (count < kLeastCommits && !name.ends_with(".service")) return false;
      std::erase_if(committed_, [&](const auto& entry) {
        const bool leaves = committed_.size() == kMostUnits && entry.second < now - kQuiet;
        return leaves && units_.erase(entry.first) > 0;
      });
      if (committed_.size() == kMostUnits) return false;
    }
    committed_[name] = now;
    return true;
  }

  std::map<std::string, UnitCommits> units_;
  std::map<std::string, Instant> committed_;
};

}  // namespace fastdrain
