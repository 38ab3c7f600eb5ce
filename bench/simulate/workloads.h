// Generated workloads. All are synthetic, also those that bear the names of the paper's traces.
#pragma once

#include <random>

#include "bench/trace/input/request.h"

namespace fastdrain::simulate {

enum class Workload {
  kPc,
  kPhone,
  kTpcC,
  kOltp,
  kLinkBench,
  kYcsbA,
  kSequential,
  kRandom,
  kRandomRead,
  kRandomMixed
};
inline constexpr Names<Workload, 10> kWorkloadNames{{"pc", "phone", "tpc-c", "oltp", "linkbench",
                                                     "ycsb-a", "sequential", "random",
                                                     "random-read", "random-mixed"}};

// A column of Table 4 of the SLC cache paper.
struct Shape {
  Bytes space;
  Bytes total;
  double mean_kib;
  // Up to 128, 256 and 512 KiB, and above. They can only be shares of the bytes: as shares of the
  // requests they would give means several times those in the table.
  std::array<double, 4> per_cent;
};
std::optional<Shape> shape_of(Workload workload);

// The part of the addresses to which a locality refers, and so the locality of an even load.
inline constexpr double kHotSpace = 0.2;

class Generator {
 public:
  // Without a `total`, that of the paper, or else 4 GiB. `locality` is the share of the small
  // requests that go to the first fifth of the addresses, and so on within that fifth.
  Generator(Workload workload, Bytes capacity, std::optional<Bytes> total, uint64_t seed,
            std::optional<double> locality = {});

  // Empty at the end.
  std::span<const trace::Request> next();
  [[nodiscard]] double progress() const { return done_ / total_; }

 private:
  double uniform() { return static_cast<double>(random_() >> 11U) * 0x1p-53; }
  int64_t below(int64_t end) { return static_cast<int64_t>(uniform() * static_cast<double>(end)); }
  int64_t skewed_below(int64_t end);
  void fit_sizes(const Shape& shape);
  trace::Request plain();
  trace::Request shaped();

  Workload workload_;
  std::mt19937_64 random_;
  int64_t pages_;
  double skew_ = 1;
  Bytes total_;
  Bytes done_;
  std::vector<double> sizes_;  // the share of requests with up to so many pages, less one
  int64_t cursor_ = 0;
  int64_t run_left_ = 0;
  std::vector<trace::Request> batch_;
};

}  // namespace fastdrain::simulate
