// Runs that share a workload and a writer, and so the data that is prepared for them.
#pragma once

#include <functional>
#include <nlohmann/json_fwd.hpp>
#include <vector>

#include "bench/colocate/machine/setup.h"

namespace fastdrain::bench {

using Batch = std::vector<Setup>;
using OnResult = std::function<void(const nlohmann::json&)>;

// The most that a run keeps on the drive.
Bytes space_needed(const Setup& setup);
// The part of it that may hold something else, if the writer writes only zeros.
Bytes stored_beside_zeros(const Setup& setup);

// Works in the conditions' directory, or else on the emulated drive of the guest that it is in.
void run_batch(const Batch& batch, const std::string& module, const OnResult& on_result);

}  // namespace fastdrain::bench
