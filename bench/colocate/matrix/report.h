// The results of a matrix, for people.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace fastdrain::bench {

std::string terminal_report(const nlohmann::json& summary);
std::string html_report(const nlohmann::json& summary);

}  // namespace fastdrain::bench
