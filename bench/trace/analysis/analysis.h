// All of 'analyze', in one pass. A figure that the trace cannot give is null, with its cause under
// "unavailable". docs/lab/traces.md defines each.
#pragma once

#include <nlohmann/json.hpp>

#include "bench/trace/input/reader.h"

namespace fastdrain::trace {

// What every result of a whole pass begins with: the format, and all that was left out.
nlohmann::json describe_input(Reader& reader);

nlohmann::json analyze(Reader& reader, const std::vector<std::string>& directories = {});
nlohmann::json analyze_trees(const std::vector<std::string>& directories);

}  // namespace fastdrain::trace
