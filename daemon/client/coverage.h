// Whether each drive and each mount is protected, and if not, why and what to do.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "daemon/sysfs/kernel_files.h"

namespace fastdrain::ctl {

// Gives each drive of `status`, from Client::status(), a "protection", and adds "mounts", which
// have a "name", a "type" and a "protection". That has a "state" of "protected", "partly" or
// "none", and with the last two "why" and "fix". "own" says that the cause lies in this one alone,
// and can be mended.
void add_coverage(nlohmann::json& status, const KernelFiles& files);

// For people, such as "partly protected: ...".
std::string protection_text(const nlohmann::json& protection);
// A line for each mount.
std::string mounts_text(const nlohmann::json& status);

}  // namespace fastdrain::ctl
