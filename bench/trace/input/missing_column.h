// Says which column a table lacks, once no format has accepted it.
#pragma once

#include "bench/trace/input/source.h"

namespace fastdrain::trace {

// The whole error. Empty if no line comes near to being a header.
std::optional<std::string> missing_column(const TextInput& input);

}  // namespace fastdrain::trace
