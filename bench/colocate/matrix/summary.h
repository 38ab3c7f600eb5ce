// From runs to figures: the spread over seeds, and each arm against vanilla.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "bench/report/table.h"

namespace fastdrain::bench {

// Throws nlohmann::json::exception unless `run` has all that a summary and a report need.
void check_run(const nlohmann::json& run);

// `runs` is in the order in which to show them. docs/lab/benchmark.md describes the result.
nlohmann::json summarise(const nlohmann::json& runs, const nlohmann::json& skipped);

// Where and how it was measured, and what went wrong, a sentence for each.
std::vector<std::string> summary_notes(const nlohmann::json& summary);
// A line for each workload, writer and arm.
Table cell_table(const nlohmann::json& summary);
// A line for each writer and arm, over all workloads.
Table arm_table(const nlohmann::json& summary);

}  // namespace fastdrain::bench
