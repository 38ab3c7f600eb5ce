// What to measure: the built-in scenario, a user's file on top of it, and the choice of names.
#pragma once

#include <vector>

#include "bench/colocate/machine/setup.h"

namespace fastdrain::bench {

// Definitions, and the names of those to run.
template <typename Definition>
struct Catalogue {
  std::vector<Definition> known;
  std::vector<std::string> chosen;

  [[nodiscard]] const Definition* find(const std::string& name) const {
    const auto found = std::ranges::find(known, name, &Definition::name);
    return found == known.end() ? nullptr : &*found;
  }

  [[nodiscard]] std::string names() const {
    std::string list;
    for (const auto& definition : known) list += (list.empty() ? "" : ", ") + definition.name;
    return list;
  }
};

struct Scenario {
  Catalogue<Workload> workloads;
  Catalogue<Writer> writers;
  Catalogue<Arm> arms;
  int seeds = 1;
  Conditions conditions;
};

inline constexpr Duration kShortestRun = 1s;
inline constexpr Duration kLongestRun = 1h;
inline constexpr int kMostSeeds = 100;

std::string built_in_scenario();
// An empty `text` gives the built-in scenario. Errors name `path` and the line.
Scenario parse_scenario(std::string_view text, const std::string& path);

}  // namespace fastdrain::bench
