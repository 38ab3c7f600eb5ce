// Are a block trace's offsets and sizes in bytes, sectors, KiB or blocks of 4 KiB?
//
// A reading is a unit for each of the two. It gets points for whatever would be odd on a real
// drive, and for departing from the usual units of its format. Another reading replaces the usual
// one only if the usual one is implausible by itself, and the other is plausible and has fewer
// points.
#pragma once

#include "bench/trace/input/plausibility.h"

namespace fastdrain::trace {

struct PlaceDoubt {
  std::string oddity;  // of the usual reading, as in "most requests are of 8 bytes or less"
  UnitChoice usual;
  UnitChoice other;  // empty if none is better
  bool other_is_taken;
};

// `transfers` are the first reads and writes among the `events`.
std::optional<PlaceDoubt> doubt_of_places(std::span<const Request> transfers,
                                          std::span<const Request> events, const Traits& traits);

}  // namespace fastdrain::trace
