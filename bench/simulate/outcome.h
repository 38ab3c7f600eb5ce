// Simulated runs for people.
#pragma once

#include <nlohmann/json.hpp>
#include <span>

namespace fastdrain::simulate {

std::string outcome_text(std::span<const nlohmann::json> runs);
std::string outcome_html(std::span<const nlohmann::json> runs);
// What is in doubt, or was remapped or left out, a line for each.
std::vector<std::string> notices(std::span<const nlohmann::json> runs);

}  // namespace fastdrain::simulate
