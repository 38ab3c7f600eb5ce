// Means, and their 95 % confidence intervals by Student's t.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

namespace fastdrain {

inline double mean(const std::vector<double>& values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

// Half the width of the interval around the mean of two values or more.
inline double margin(const std::vector<double>& values) {
  constexpr std::array kStudent{12.71, 4.30, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26, 2.23};
  const auto n = static_cast<double>(values.size());
  double squares = 0;
  for (const double value : values) squares += std::pow(value - mean(values), 2);
  return kStudent.at(std::min(values.size() - 2, kStudent.size() - 1)) *
         std::sqrt(squares / (n - 1) / n);
}

}  // namespace fastdrain
