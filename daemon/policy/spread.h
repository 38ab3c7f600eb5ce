// How a volume's data spreads over its drives, and so what pace the volume may have.
//
// Each member has a controller of its own. Its share is measured and not derived from the layout,
// so one rule serves mirrors, stripes, parity, concatenation and thin pools.
#pragma once

#include <vector>

#include "daemon/policy/types.h"

namespace fastdrain::policy {

class Spread {
 public:
  // `stripe` is the size of a whole one, or 0.
  Spread(size_t members, Bytes stripe) : taken_(members), stops_(members), stripe_(stripe) {}

  // In the last `span`, the volume's meter did `metering` and each member took so many bytes.
  void update(const Metering& metering, std::span<const Bytes> taken, Duration span);
  // A member's part of what the meter did. While another member has stopped the volume, as each
  // does after a step of its speed probe, no data is waiting for this one.
  [[nodiscard]] Metering part(size_t member, const Metering& metering) const;
  // The slowest member, by its share, sets the rate. Empty if none that takes part is paced.
  std::optional<Pace> combine(std::span<const std::optional<Pace>> paces);

 private:
  [[nodiscard]] double share(size_t member) const;

  BytesPerSecond charged_;
  std::vector<BytesPerSecond> taken_;
  std::vector<bool> stops_;  // which members ask for next to nothing
  Bytes stripe_;
};

}  // namespace fastdrain::policy
