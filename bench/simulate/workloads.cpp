#include "bench/simulate/workloads.h"

#include <numeric>

#include "nvme-emu/flash/spec.h"

namespace fastdrain::simulate {
namespace {

using flash::kPage;

// The last page count of each class of the table. The paper gives no upper end; with this one its
// largest requests average 1 MiB, which is about what YCSB-A's mean calls for.
constexpr std::array<int64_t, 4> kClassEnds{32, 64, 128, 383};
// The table says nothing of locality, so one rule serves all six. By default small writes follow
// the 80/20 law at every scale. Larger ones come in runs, as files do, which begin anywhere.
constexpr double kHotWrites = 0.8;
constexpr Bytes kRun = 16_MiB;
constexpr size_t kBatch = 4096;

// Shares of 1 to `count` pages that fall or rise geometrically, with the given mean.
std::vector<double> geometric_with_mean(int64_t count, double wanted) {
  std::vector<double> shares(count);
  for (double low = 0, high = 2; high - low > 1e-9;) {
    const double ratio = (low + high) / 2;
    for (int64_t i = 0; i < count; ++i) shares[i] = std::pow(ratio, i);
    const double sum = std::reduce(shares.begin(), shares.end());
    double mean = 0;
    for (int64_t i = 0; i < count; ++i) mean += static_cast<double>(i + 1) * (shares[i] /= sum);
    (mean < wanted ? low : high) = ratio;
  }
  return shares;
}

}  // namespace

std::optional<Shape> shape_of(Workload workload) {
  static constexpr std::array<Shape, 6> kShapes{{
      {1029_MiB, 46426_MiB, 66.7, {29.47, 23.08, 27.03, 20.42}},
      {7606_MiB, 81833_MiB, 42.8, {25.22, 1.47, 1.76, 71.55}},
      {4622_MiB, 39506_MiB, 34.3, {53.25, 2.06, 16.05, 28.64}},
      {5694_MiB, 25866_MiB, 35.8, {53.4, 5.01, 12.42, 29.17}},
      {4482_MiB, 38391_MiB, 28.2, {61.76, 3.21, 15.58, 19.45}},
      {30241_MiB, 97294_MiB, 896.3, {0.09, 0.06, 3.87, 95.98}},
  }};
  const auto index = static_cast<size_t>(workload);
  return index < kShapes.size() ? std::optional(kShapes.at(index)) : std::nullopt;
}

Generator::Generator(Workload workload, Bytes capacity, std::optional<Bytes> total, uint64_t seed,
                     std::optional<double> locality)
    : workload_(workload),
      // Another stream than the one with which a drive of the same seed is aged.
      random_(~seed),
      pages_(capacity.count / kPage.count),
      total_(total.value_or(4_GiB)) {
  if (const auto shape = shape_of(workload)) {
    pages_ = shape->space.count / kPage.count;
    total_ = total.value_or(shape->total);
    fit_sizes(*shape);
    locality = locality.value_or(kHotWrites);
  }
  if (locality) skew_ = std::log(kHotSpace) / std::log(*locality);
}

int64_t Generator::skewed_below(int64_t end) {
  if (skew_ == 1) return below(end);
  return static_cast<int64_t>(std::pow(uniform(), skew_) * static_cast<double>(end));
}

// Sizes are even within the larger classes. The smallest class has the rest of the requests, which
// fixes its mean.
void Generator::fit_sizes(const Shape& shape) {
  sizes_.resize(kClassEnds.back());
  const double mean_pages = shape.mean_kib * 1024 / kPage.real();
  double small_share = 1;
  for (size_t i = 1; i < kClassEnds.size(); ++i) {
    const int64_t first = kClassEnds.at(i - 1);
    const int64_t end = kClassEnds.at(i);
    const double share =
        shape.per_cent.at(i) / 100 * mean_pages / (static_cast<double>(first + 1 + end) / 2);
    std::fill(sizes_.begin() + first, sizes_.begin() + end,
              share / static_cast<double>(end - first));
    small_share -= share;
  }
  const auto small =
      geometric_with_mean(kClassEnds[0], shape.per_cent[0] / 100 * mean_pages / small_share);
  std::ranges::transform(small, sizes_.begin(), [&](double share) { return share * small_share; });
  std::partial_sum(sizes_.begin(), sizes_.end(), sizes_.begin());
  sizes_.pop_back();  // whatever rounding leaves goes to the largest
}

trace::Request Generator::shaped() {
  const int64_t pages = std::ranges::upper_bound(sizes_, uniform()) - sizes_.begin() + 1;
  int64_t first = 0;
  if (pages <= kClassEnds[0]) {
    first = skewed_below(pages_ - pages + 1);
  } else {
    if (run_left_ <= 0) {
      cursor_ = below(pages_);
      run_left_ = kRun.count / kPage.count;
    }
    first = cursor_ + pages > pages_ ? 0 : cursor_;
    cursor_ = first + pages;
    run_left_ -= pages;
  }
  return {.offset = kPage * first, .size = kPage * pages, .op = trace::Op::kWrite};
}

trace::Request Generator::plain() {
  if (workload_ == Workload::kSequential) {
    constexpr int64_t kPages = 32;
    const int64_t first = cursor_ + kPages > pages_ ? 0 : cursor_;
    cursor_ = first + kPages;
    return {.offset = kPage * first, .size = kPage * kPages, .op = trace::Op::kWrite};
  }
  const bool read = workload_ == Workload::kRandomRead ||
                    (workload_ == Workload::kRandomMixed && uniform() < 0.5);
  return {.offset = kPage * skewed_below(pages_),
          .size = kPage,
          .op = read ? trace::Op::kRead : trace::Op::kWrite};
}

std::span<const trace::Request> Generator::next() {
  batch_.clear();
  while (batch_.size() < kBatch && done_ < total_) {
    done_ += batch_.emplace_back(sizes_.empty() ? plain() : shaped()).size;
  }
  return batch_;
}

}  // namespace fastdrain::simulate
