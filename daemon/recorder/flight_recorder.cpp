#include "daemon/recorder/flight_recorder.h"

namespace fastdrain::recorder {
namespace {

// The oldest segment goes as a whole, so it is a small part of all.
constexpr size_t kSegmentSteps = 256;
// A controller's state takes as much memory as so many steps.
constexpr size_t kStateSteps = 8;

size_t weight_of(const std::deque<Segment>& segments) {
  size_t steps = 0;
  for (const Segment& segment : segments) steps += kStateSteps + segment.steps.size();
  return steps;
}

}  // namespace

void FlightRecorder::record(uint32_t drive, const policy::Settings& settings,
                            const policy::Observation& seen, const policy::Decision& decision,
                            const policy::Controller& after) {
  if (open_.contains(drive)) {
    std::vector<Step>& steps = recording_.at(drive).back().steps;
    steps.push_back({settings, seen, {seen.flushes.begin(), seen.flushes.end()}, decision});
    steps.back().seen.flushes = {};
    if (steps.size() == kSegmentSteps) open_.erase(drive);
  }
  // Quiet hours, and hours in which nobody waits, must not push the last flood out.
  const bool yields = after.mode() == policy::Mode::kYield && decision.next_look;
  if (!after.drive.flooded && !yields) return interrupt(drive);
  if (!open_.insert(drive).second) return;
  recording_[drive].push_back({after});
  recording_[drive].back().start.drive.seen.flushes = {};
  make_room();
}

// The drive with the longest recording gives way.
void FlightRecorder::make_room() {
  const auto weight = [](const auto& entry) { return weight_of(entry.second); };
  for (;;) {
    size_t steps = 0;
    for (const auto& entry : recording_) steps += weight(entry);
    if (steps <= kMostSteps) return;
    const auto longest = std::ranges::max_element(recording_, {}, weight);
    longest->second.pop_front();
    if (!longest->second.empty()) continue;
    open_.erase(longest->first);
    recording_.erase(longest);
  }
}

}  // namespace fastdrain::recorder
