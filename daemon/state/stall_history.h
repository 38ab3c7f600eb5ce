// The list of stalls, as it is stored between runs. docs/developing/architecture.md has the format.
#pragma once

#include <vector>

#include "daemon/status/stall.h"

namespace fastdrain {

// Empty if there is no file. A damaged one is renamed, with a warning. Throws if the file cannot be
// read or is from a newer release; it must then be left alone.
std::vector<stalls::Stall> load_stalls(const std::string& path);
// Only root can read the file, since it names other users' programs and files.
void save_stalls(const std::string& path, const std::vector<stalls::Stall>& stalls);

}  // namespace fastdrain
