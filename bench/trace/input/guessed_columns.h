// Headings of one or two letters, such as "t", "s" and "n", say too little. Their values say more.
#pragma once

#include "bench/trace/input/layout.h"

namespace fastdrain::trace {

// A mapping for the size, and for the time and the offset if `known` lacks them. Empty if the short
// headings that are left over do not come out even.
std::string guess_columns(const std::vector<std::string_view>& headings,
                          const std::vector<Column>& known, std::span<const std::string_view> rows,
                          char separator);

}  // namespace fastdrain::trace
