// D-Bus takes only UTF-8, and terminals obey control characters. Names may hold any bytes.
#pragma once

#include <string>

namespace fastdrain {

std::string printable(std::string_view name);

}  // namespace fastdrain
