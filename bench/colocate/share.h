// A result that a user can publish.
#pragma once

#include <nlohmann/json_fwd.hpp>

namespace fastdrain::bench {

// It needs no server, and takes about ten minutes.
inline constexpr const char* kSharedScenario = R"(workloads = ["log"]
writers = ["dd"]
arms = ["alone", "vanilla", "pace"])";

// The figures of a summary, and what kind of drive gave them. It is made of chosen keys alone, so
// that no path, serial number, command or name of the user's can get in.
nlohmann::json shareable(const nlohmann::json& summary);

}  // namespace fastdrain::bench
