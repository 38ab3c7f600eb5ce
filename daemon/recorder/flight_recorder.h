// Keeps what each drive's controller saw and decided during its latest floods, in bounded memory.
//
// The controller is pure, so a copy of its state and the observations that follow give the same
// decisions again. It sees no names, paths or process ids, and so a recording holds none.
#pragma once

#include <deque>
#include <map>
#include <set>

#include "daemon/policy/controller.h"

namespace fastdrain::recorder {

struct Step {
  policy::Settings settings{};
  policy::Observation seen{};  // without its span of flushes
  std::vector<policy::FlushSample> flushes{};
  policy::Decision decision{};
};

// Steps that followed one another without a gap.
struct Segment {
  policy::Controller start{};
  std::vector<Step> steps{};
};

// By the drive's number in the daemon, oldest first.
using Recording = std::map<uint32_t, std::deque<Segment>>;

class FlightRecorder {
 public:
  // Of all drives together: about 3 MB, and 40 s of one flood.
  static constexpr size_t kMostSteps = 8192;

  // Call it after every step of a drive's controller.
  void record(uint32_t drive, const policy::Settings& settings, const policy::Observation& seen,
              const policy::Decision& decision, const policy::Controller& after);
  // The drive's next step does not follow from its last: its controller is another.
  void interrupt(uint32_t drive) { open_.erase(drive); }

  [[nodiscard]] const Recording& recording() const { return recording_; }

 private:
  void make_room();

  Recording recording_;
  std::set<uint32_t> open_;  // drives whose last segment goes on
};

}  // namespace fastdrain::recorder
