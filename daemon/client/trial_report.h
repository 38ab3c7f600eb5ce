// What a trial's phases say.
//
// Commits within a phase are far from independent, so the uncertainty comes from how the phases of
// one policy differ: a 95 % interval by Student's t, for latency on a logarithmic scale.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace fastdrain::ctl {

// Takes what ListTrialPhases returns. Each drive gets a verdict: helps, harms, no-difference,
// too-little-flood, too-few-commits or too-short.
nlohmann::json trial_report(const nlohmann::json& phases);
std::string trial_text(const nlohmann::json& report);

}  // namespace fastdrain::ctl
