// From the sizes that were measured to all of them.
//
// Each range has a line for each pattern. Where a line misses a point by more than the bound, the
// range is cut there. The two parts stay in doubt until a size inside them has been measured.
#pragma once

#include <map>

#include "bench/profile/method/profile.h"

namespace fastdrain::profile {

// The repetitions at one size.
struct Point {
  int count = 0;
  Times mean{};
  bool settled = false;  // every mean is within the tolerance
};

class Estimate {
 public:
  explicit Estimate(const Profile& profile);

  std::vector<std::string> differences;  // by node
  // A node that differs is left out, as long as most do not.
  std::vector<bool> counts;
  std::optional<Features> features;
  std::map<Bytes, Point> points;
  std::map<Bytes, Times> times;
  // The worst of the fit, and the size that would tell most about it.
  double doubt = 0;
  std::optional<Bytes> worth_measuring;

 private:
  void summarise(const Profile& profile);
  void fit(std::span<const Bytes> sizes, double bound, double inherited);
};

// Of sequential to random throughput.
inline double read_ratio(const Times& times) { return times[kRandomRead] / times[kSequentialRead]; }
inline double write_ratio(const Times& times) {
  return times[kRandomWrite] / times[kSequentialWrite];
}

// The t within which, on either side, Student's distribution has this share.
double student_t(double confidence, int degrees_of_freedom);

}  // namespace fastdrain::profile
