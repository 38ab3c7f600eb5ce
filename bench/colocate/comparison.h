// Results side by side, for a terminal.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace fastdrain::bench {

// `runs` is an array of results from corun(). With several, each is set against the first.
std::string results_table(const nlohmann::json& runs);

}  // namespace fastdrain::bench
