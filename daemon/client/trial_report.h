// What a trial's phases say: the gain in commit latency, and the cost in throughput.
//
// Commits within a phase are far from independent, so the uncertainty comes from how the phases of
// one policy differ: a 95 % interval by Student's t, on a logarithmic scale for latency and cost.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

namespace fastdrain::ctl {

// Takes what ListTrialPhases returns. Each drive gets a verdict: helps, harms, no-difference,
// too-little-flood, too-few-commits or too-short. A figure that too few samples bear is left out.
nlohmann::json trial_report(const nlohmann::json& phases);
std::string trial_text(const nlohmann::json& report);

// These take one of the report's drives. The first is a table's rows, its heading first.
std::vector<std::vector<std::string>> trial_table(const nlohmann::json& drive);
std::string trial_conclusion(const nlohmann::json& drive);

inline constexpr const char* kTrialFootnote =
    "In brackets: 95 % intervals. A commit is an fsync or a write with O_DSYNC, timed from its "
    "call "
    "to its return. MB/s is what the drive read and wrote while it was busy.";
inline constexpr const char* kNothingTried =
    "No drive was written to, so there was too little flood to tell.";

}  // namespace fastdrain::ctl
