// From runs to figures: the spread over seeds, and each arm against vanilla.
#pragma once

#include <nlohmann/json_fwd.hpp>

namespace fastdrain::bench {

// Throws nlohmann::json::exception unless `run` has all that a summary and a report need.
void check_run(const nlohmann::json& run);

// `runs` is in the order in which to show them. docs/lab/benchmark.md describes the result.
nlohmann::json summarise(const nlohmann::json& runs, const nlohmann::json& skipped);

}  // namespace fastdrain::bench
