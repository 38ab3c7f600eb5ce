// Profiles from fastdrain-profile, as a start for what the daemon learns.
#pragma once

#include "daemon/state/learned_state.h"

namespace fastdrain {

// What a profile says of each drive that it was measured on. Throws if it says nothing of use.
LearnedState state_from_profile(const std::string& path);
// The same for each .json in the directory, if there is one. A bad file gets a warning.
LearnedState state_from_profiles_in(const std::string& directory);

}  // namespace fastdrain
