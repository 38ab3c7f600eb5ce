// What carries a drive's pace out: the module, or cgroup limits.
#pragma once

#include "daemon/policy/census.h"
#include "daemon/policy/read_law.h"

namespace fastdrain {

// Destroying one releases its writers.
class Pacer {
 public:
  Pacer() = default;
  Pacer(const Pacer&) = delete;
  Pacer& operator=(const Pacer&) = delete;
  virtual ~Pacer() = default;

  // Called after each census, while the drive is to be paced.
  virtual void take_census(const policy::Census& census) = 0;
  // What it did since the last call, during which the drive took `written`.
  virtual policy::Metering collect(Bytes written, BytesPerSecond drain_rate) = 0;
  // An empty pace releases the writers.
  virtual void apply(const std::optional<policy::Pace>& pace, Instant now) = 0;
  // Limits reads and discards while a pace is in force, if it can. Returns whether it must
  // be called again at the next tick.
  virtual bool limit_reads_and_discards(const policy::ReadConditions& /*seen*/) { return false; }

  // Whether it can help those who only write.
  [[nodiscard]] virtual bool protects_writers() const = 0;
  // Whether it must be told of a flood before the flood's writeback begins.
  [[nodiscard]] virtual bool needs_warning() const = 0;
  // Whether the latest pace binds anybody.
  [[nodiscard]] virtual bool in_force() const = 0;
  // Whether reads waited for it as of the latest limit, and whether discards would.
  [[nodiscard]] virtual bool holds_reads() const = 0;
  [[nodiscard]] virtual bool holds_discards() const = 0;
  // Whether there is a bulk writer that it cannot pace.
  [[nodiscard]] virtual bool out_of_reach() const = 0;
  // Why the latest pace could not be set, or empty.
  [[nodiscard]] virtual std::string trouble() const { return {}; }
};

}  // namespace fastdrain
