// Which of a cluster's drives are not like the rest.
#pragma once

#include "bench/profile/method/profile.h"

namespace fastdrain::profile {

// For each node, how it differs, or nothing.
std::vector<std::string> find_differences(const Profile& profile);

inline double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

}  // namespace fastdrain::profile
