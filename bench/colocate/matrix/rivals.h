// FastDrain against the best of the kernel's own remedies, seed by seed.
#pragma once

#include <nlohmann/json_fwd.hpp>

namespace fastdrain::bench {

// An entry for each workload, writer and pacing arm that shares two seeds or more with a peer.
// docs/lab/benchmark.md describes it.
nlohmann::json compare_with_rivals(const nlohmann::json& runs);

}  // namespace fastdrain::bench
