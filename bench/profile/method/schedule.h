// Which size to measure next.
#pragma once

#include <set>

#include "bench/profile/method/estimate.h"

namespace fastdrain::profile {

// Monte Carlo: the ends of each range, and others at random. More points add to the same choice.
std::set<Bytes> chosen_sizes(const Method& method);

// Empty if nothing is wanted until those `under_way` are done. Without `refine`, no size is added.
std::optional<Bytes> next_size(const Method& method, const Estimate& estimate,
                               const std::multiset<Bytes>& under_way, bool refine);

// Repetitions that are still needed if every point settles at once.
int64_t repetitions_left(const Method& method, const Estimate& estimate);

}  // namespace fastdrain::profile
