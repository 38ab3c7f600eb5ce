// How often the module has let held data go by itself.
#pragma once

#include <cstdint>
#include <optional>

#include "fastdrain/module_abi.h"

namespace fastdrain {

struct Releases {
  uint64_t overdue = 0;  // it had been held for too long
  uint64_t escapes = 0;  // it had made no progress for a second
};

// The module's counts belong to a slot, which other drives may have had before.
class ReleaseCounter {
 public:
  // Returns those since the last call. The counts begin anew when the module is loaded again.
  Releases update(const fastdrain_stats& stats) {
    const Releases now{stats.overdue, stats.escapes};
    const Releases before = seen_.value_or(now);
    seen_ = now;
    if (now.overdue < before.overdue || now.escapes < before.escapes) return now;
    return {now.overdue - before.overdue, now.escapes - before.escapes};
  }

 private:
  std::optional<Releases> seen_;
};

}  // namespace fastdrain
