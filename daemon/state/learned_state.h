// What has been learned of each drive, as it is stored between runs.
// docs/developing/architecture.md has the format.
#pragma once

#include <map>
#include <nlohmann/json_fwd.hpp>
#include <string>

#include "daemon/policy/types.h"

namespace fastdrain {

struct RememberedDrive {
  policy::Learned learned;
  int64_t updated = 0;  // seconds since 1970
};

// By the drive's identity.
using LearnedState = std::map<std::string, RememberedDrive>;

// One drive's entry, without its date.
policy::Learned learned_from(const nlohmann::json& drive);
nlohmann::json stored_learned(const policy::Learned& learned);

// Empty if there is no file. A damaged one is renamed, with a warning. Throws if the file cannot be
// read or is from a newer release; it must then be left alone.
LearnedState load_state(const std::string& path);
void save_state(const std::string& path, const LearnedState& state);
// Keeps the drives that were updated last, if there are too many.
void forget_the_oldest(LearnedState& state);

}  // namespace fastdrain
