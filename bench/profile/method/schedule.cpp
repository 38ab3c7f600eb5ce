#include "bench/profile/method/schedule.h"

namespace fastdrain::profile {
namespace {

std::map<Bytes, Point> wanted_points(const Method& method, const Estimate& estimate) {
  std::map<Bytes, Point> wanted = estimate.points;
  for (const Bytes size : chosen_sizes(method)) wanted.try_emplace(size);
  return wanted;
}

}  // namespace

std::set<Bytes> chosen_sizes(const Method& method) {
  std::set<Bytes> chosen;
  std::mt19937_64 random(method.seed);
  for (const SizeRange& range : method.ranges) {
    std::vector<Bytes> sizes = range.sizes();
    if (sizes.size() > 2) {
      std::swap(sizes[1], sizes.back());
      std::shuffle(sizes.begin() + 2, sizes.end(), random);
    }
    if (!method.exhaustive) sizes.resize(std::min<size_t>(sizes.size(), method.points));
    chosen.insert(sizes.begin(), sizes.end());
  }
  return chosen;
}

// Small sizes take longest, so they go first and no node is left with one at the end.
std::optional<Bytes> next_size(const Method& method, const Estimate& estimate,
                               const std::multiset<Bytes>& under_way, bool refine) {
  const auto wanted = wanted_points(method, estimate);
  const auto taken = [&](Bytes size) {
    return wanted.at(size).count + static_cast<int>(under_way.count(size));
  };
  for (const auto& [size, point] : wanted) {
    if (taken(size) < method.least_repetitions) return size;
  }
  // Only now, and in turn, so that one noisy size cannot spend the whole budget.
  std::optional<Bytes> noisy;
  for (const auto& [size, point] : wanted) {
    const bool more = !point.settled && point.count >= method.least_repetitions &&
                      taken(size) < method.most_repetitions;
    if (more && (!noisy || taken(size) < taken(*noisy))) noisy = size;
  }
  if (noisy) return noisy;
  return refine && method.fit_error > 0 && under_way.empty() ? estimate.worth_measuring
                                                             : std::nullopt;
}

int64_t repetitions_left(const Method& method, const Estimate& estimate) {
  int64_t left = 0;
  for (const auto& [size, point] : wanted_points(method, estimate))
    left += std::max(method.least_repetitions - point.count, 0);
  return left;
}

}  // namespace fastdrain::profile
