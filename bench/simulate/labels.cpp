#include "bench/simulate/labels.h"

#include <fmt/ranges.h>

#include "bench/report/table.h"

namespace fastdrain::simulate {

using nlohmann::json;

std::string setting_text(const json& run, const std::string& key) {
  if (!run[key].is_string()) return run[key].dump();
  return run[key].get<std::string>() +
         (key == "load" && run["synthetic"] == true ? " (synthetic)" : "");
}

bool varies(Runs runs, const char* key) {
  return std::ranges::any_of(runs, [&](const json& run) { return run[key] != runs[0][key]; });
}

std::string label(Runs runs, const json& run, std::string_view except) {
  std::vector<std::string> parts;
  for (const auto& [key, title] : kSettings) {
    if (key == except || !varies(runs, key)) continue;
    parts.push_back(run[key].is_string() ? setting_text(run, key)
                                         : fmt::format("{} {}", key, run[key].dump()));
  }
  return parts.empty() ? run["drive"].get<std::string>()
                       : fmt::format("{}", fmt::join(parts, ", "));
}

std::string cell(const json& value) { return value.is_number() ? bench::figure_text(value) : ""; }

json gain_from_cache(Runs runs, const json& run) {
  if (!varies(runs, "slc_policy")) return nullptr;
  const auto base = std::ranges::find_if(runs, [&](const json& other) {
    return std::ranges::all_of(kSettings, [&](const auto& setting) {
      const std::string key = setting.first;
      return other[key] == (key == "slc_policy" ? json("none") : run[key]);
    });
  });
  if (base == runs.end() || !((*base)["write_mb_per_s"] > 0)) return nullptr;
  return run["write_mb_per_s"].get<double>() / (*base)["write_mb_per_s"].get<double>();
}

}  // namespace fastdrain::simulate
