// The four access patterns, timed on a file.
//
// Reads have the start of the file to themselves. Otherwise random writes would scatter it over the
// flash, and a read's time would depend on which tests came before.
#pragma once

#include <random>
#include <utility>

#include "bench/profile/method/target.h"

namespace fastdrain::profile {

enum Pattern : uint8_t { kSequentialRead, kRandomRead, kSequentialWrite, kRandomWrite };
inline constexpr std::array kPatterns{kSequentialRead, kRandomRead, kSequentialWrite, kRandomWrite};
inline constexpr std::array kPatternKeys{"sequential_read_us", "random_read_us",
                                         "sequential_write_us", "random_write_us"};
inline constexpr std::array kPatternTitles{"Sequential read", "Random read", "Sequential write",
                                           "Random write"};
// Microseconds for one request, by Pattern.
using Times = std::array<double, 4>;

inline constexpr Bytes kBlock = 4_KiB;

class Patterns {
 public:
  // The first `size` bytes of the target must have been written.
  Patterns(Target& target, Bytes size, Bytes test_size, uint64_t seed)
      : target_(target), size_(size), test_size_(test_size), random_(seed) {}

  static Bytes read_part(Bytes size, Bytes test_size) {
    return std::max(test_size, 1_MiB * (size.count / (4_MiB).count));
  }
  static Bytes least_file(Bytes test_size) { return test_size * 2; }

  // One repetition of SeRRa's test: one request at a time, of each pattern in turn.
  Times measure(Bytes request);
  // For one request, out of as many as make up `tests`. Writes end with a flush, which counts.
  Duration time_per_request(Pattern pattern, Bytes request, int depth, int tests = 1);
  Transfer next(Pattern pattern, Bytes request);

 private:
  Target& target_;
  Bytes size_;
  Bytes test_size_;
  std::mt19937_64 random_;
  std::array<Bytes, 2> cursors_{};  // for reads and for writes
};

}  // namespace fastdrain::profile
