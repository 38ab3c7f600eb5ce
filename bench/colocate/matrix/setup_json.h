// A Setup as it is stored with its result, and sent to a guest. Sizes are in bytes, and times in
// nanoseconds. A field that is missing has its default.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "bench/colocate/machine/setup.h"

namespace fastdrain::bench {

nlohmann::json describe_setup(const Setup& setup);
Setup read_setup(const nlohmann::json& description);

}  // namespace fastdrain::bench
