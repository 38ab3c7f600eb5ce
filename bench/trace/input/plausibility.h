// Checks the answer, and not only the format: could a drive have seen these requests?
//
// A file can fit its format to the letter and still count in other units, or hold averages in place
// of requests. The same checks run on the first requests of every file, whatever its format.
#pragma once

#include <functional>

#include "bench/trace/input/traits.h"

namespace fastdrain::trace {

using UnitChoice = std::map<Quantity, int64_t>;

struct Evidence {
  std::span<const Request> events;  // in the file's order, and in the units of the traits
  const Traits& traits;
  const std::vector<Target>& targets;
  bool format_was_given;
  // The option with which a user chooses these units. Empty if there is none.
  std::function<std::string(const UnitChoice&)> option_for;
};

struct Verdict {
  UnitChoice corrected;  // units that are likelier than those of the traits
  std::vector<std::string> doubts;
};

Verdict judge_plausibility(const Evidence& evidence);

}  // namespace fastdrain::trace
