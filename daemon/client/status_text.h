// The daemon's state, for people.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace fastdrain::ctl {

// `status` is from Client::status().
std::string status_text(const nlohmann::json& status);

}  // namespace fastdrain::ctl
