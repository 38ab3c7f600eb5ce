// A trial's report as one HTML page. Its charts are SVG and it has no script, so that it survives
// being sent by mail, and the service's package needs no chart library.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace fastdrain::ctl {

// `report` is from trial_report(), with "host", "date", "seconds", "level", "daemon_version" and
// "complete" added, and a "model" for each drive.
std::string trial_page(const nlohmann::json& report);

}  // namespace fastdrain::ctl
