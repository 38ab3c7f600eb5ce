// How many runs of a sweep pass, by group, and whether that has dropped since it was recorded.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "bench/control/sweep.h"

namespace fastdrain::simulate {

struct Passes {
  int runs = 0;
  int keep_floor = 0;
  int no_worse = 0;
  int within_bounds = 0;

  void add(const Verdict& verdict);
};

// By the kind of drive. Runs at the cgroup level are one group of their own.
using PassRates = std::map<std::string, Passes>;

PassRates pass_rates(std::span<const Judged> runs);

// One sentence for each count that has fallen by more than chance. Any change to the controller,
// or to the last bit of a logarithm, decides the close runs anew, so a count may fall by its
// binomial standard deviation, and by 1 in any case.
std::vector<std::string> drops(const PassRates& recorded, const PassRates& now);

}  // namespace fastdrain::simulate
