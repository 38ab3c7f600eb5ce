// How io.max meters: it grants its rate a slice ahead, and lets a bio pass only whole.
#pragma once

#include <algorithm>

#include "daemon/policy/types.h"

namespace fastdrain::policy {

inline constexpr Duration kSlice = 100ms;    // DFL_THROTL_SLICE
inline constexpr Bytes kLargestBio = 8_MiB;  // as ext4 builds them

// How much of a drive's time it may release at once.
inline Duration lump(BytesPerSecond drain_rate) {
  return std::clamp(kLargestBio / std::max(drain_rate, 1_MBps), kSlice, 3 * kSlice);
}

// It keeps no count of what it holds, so all that the drive took is taken for metered.
inline Metering lumpy_metering(Bytes written, BytesPerSecond drain_rate, bool in_force,
                               bool backlogged = false) {
  return {.metered = in_force ? written : Bytes{},
          .backlogged = in_force && backlogged,
          .lump = lump(drain_rate)};
}

}  // namespace fastdrain::policy
