// Limits one drive's bulk readers through their cgroups.
#pragma once

#include "daemon/pacers/cgroup_controls.h"
#include "daemon/pacers/smooth_limit.h"
#include "daemon/policy/census.h"
#include "daemon/policy/read_law.h"
#include "daemon/policy/read_rate_law.h"

namespace fastdrain {

class CgroupReaders {
 public:
  // `device` is a major:minor.
  CgroupReaders(CgroupControls& controls, std::string device)
      : controls_(controls), device_(std::move(device)) {}

  // Picks the cgroups with a streaming reader and nobody who waits. Those in `write_limited` are
  // paced by their writes already.
  void take_census(const policy::Census& census, const std::set<std::string>& write_limited);
  // These two throw if a limit cannot be written.
  void update(const policy::ReadConditions& seen);
  void release();

  [[nodiscard]] bool any() const { return !readers_.empty(); }
  [[nodiscard]] bool limited() const { return rate_.has_value(); }

 private:
  struct Reader {
    std::optional<Bytes> read;  // a running total, at the end of the last round
    Instant active = Instant::min();
  };

  void end_round(const policy::ReadConditions& seen);

  CgroupControls& controls_;
  std::string device_;
  std::map<std::string, Reader> readers_;
  policy::ReadRateLaw law_;
  Instant round_began_;
  policy::Latencies waits_;  // these three at that time
  policy::Latencies reads_;
  Bytes read_;
  std::optional<BytesPerSecond> rate_;
  SmoothLimit limit_;
};

}  // namespace fastdrain
