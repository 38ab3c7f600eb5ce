// How io.max meters: it grants its rate a slice ahead, and lets a bio pass only whole.
//
// A limit on bytes meets a bio before it is split into requests. A limit on requests meets each
// part again, so with small requests the burst is no more than a slice.
#pragma once

#include <algorithm>
#include <utility>

#include "daemon/policy/types.h"

namespace fastdrain::policy {

inline constexpr Duration kSlice = 100ms;    // DFL_THROTL_SLICE
inline constexpr Bytes kLargestBio = 8_MiB;  // as ext4 builds them

// How much of a drive's time it may release at once, if `grain` is the most that passes whole.
inline Duration lump(BytesPerSecond drain_rate, Bytes grain = kLargestBio) {
  return std::clamp(grain / std::max(drain_rate, 1_MBps), kSlice, 3 * kSlice);
}

// It keeps no count of what it holds, so all that the drive took is taken for metered.
inline Metering lumpy_metering(Bytes written, BytesPerSecond drain_rate, bool in_force,
                               bool backlogged = false, Bytes grain = kLargestBio) {
  return {.metered = in_force ? written : Bytes{},
          .largest_step = in_force ? grain : Bytes{},
          .backlogged = in_force && backlogged,
          .lump = lump(drain_rate, grain)};
}

// The mean size of a cgroup's requests, from its io.stat. That counts all of a bio's bytes with its
// first request, so bytes that no request can have carried yet are kept for later.
class MeanRequest {
 public:
  // Takes running totals. No request is above `largest`. `under_way` may have been counted before
  // the first call.
  void update(Bytes bytes, int64_t requests, Bytes largest, Bytes under_way = {}) {
    const int64_t made = requests - std::exchange(requests_, requests);
    const Bytes counted = bytes - std::exchange(bytes_, bytes);
    if (!begun_) ahead_ = under_way;
    if (!std::exchange(begun_, true) || made <= 0) return;
    ahead_ += counted;
    const Bytes carried = std::min(ahead_, largest * made);
    ahead_ = std::min(ahead_ - carried, 1_GiB);
    carried_ += carried;
    room_ += largest * made;
    // A few small ones, as for a folder's blocks, say nothing of the flood. Nor does a shortfall of
    // one bio, whose bytes may have been spent on such requests.
    const Bytes shortfall = room_ - carried_;
    if (room_ >= largest * 16 && (shortfall < room_ / 4 || shortfall > kLargestBio * 3 / 2))
      share_ = std::exchange(carried_, {}) / std::exchange(room_, {});
  }
  // As a share of the largest. A flood is taken to be of large ones until it shows otherwise.
  [[nodiscard]] double share() const { return share_; }

 private:
  bool begun_ = false;
  Bytes bytes_;
  int64_t requests_ = 0;
  Bytes ahead_;
  Bytes carried_;  // by the requests since the last verdict
  Bytes room_;     // what those could have carried
  double share_ = 1;
};

}  // namespace fastdrain::policy
