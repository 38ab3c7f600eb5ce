#include "bench/control/pass_rates.h"

namespace fastdrain::simulate {

void Passes::add(const Verdict& verdict) {
  ++runs;
  keep_floor += verdict.keeps_floor() ? 1 : 0;
  no_worse += verdict.no_worse() ? 1 : 0;
  within_bounds += verdict.met() ? 1 : 0;
}

PassRates pass_rates(std::span<const Judged> runs) {
  PassRates rates;
  for (const auto& [scenario, verdict] : runs)
    rates[scenario.cgroup ? "any, with cgroups" : kKindNames(kind_of(scenario.drive))].add(verdict);
  return rates;
}

std::vector<std::string> drops(const PassRates& recorded, const PassRates& now) {
  std::vector<std::string> found;
  for (const auto& [group, before] : recorded) {
    const Passes after = now.contains(group) ? now.at(group) : Passes();
    if (after.runs != before.runs) {
      found.push_back(fmt::format("{}: {} runs, and {} were recorded, so the drives have changed",
                                  group, after.runs, before.runs));
      continue;
    }
    for (const auto& [count, words] : {std::pair(&Passes::keep_floor, "keep the floor"),
                                       {&Passes::no_worse, "are no worse than by default"},
                                       {&Passes::within_bounds, "are within their bounds"}}) {
      const double passed = before.*count;
      const double chance = std::sqrt(passed * (1 - passed / std::max(before.runs, 1)));
      if (after.*count >= passed - std::max(chance, 1.0)) continue;
      found.push_back(fmt::format("{}: {} of {} runs {}, and {} were recorded", group, after.*count,
                                  after.runs, words, before.*count));
    }
  }
  return found;
}

}  // namespace fastdrain::simulate
