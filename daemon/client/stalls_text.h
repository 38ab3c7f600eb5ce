// 'fastdrainctl stalls' for people.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace fastdrain::ctl {

// Takes what ListStalls returns.
std::string stalls_text(const nlohmann::json& stalls);

}  // namespace fastdrain::ctl
