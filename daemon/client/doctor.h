// What is missing or misconfigured on this machine, and the fix.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "daemon/sysfs/kernel_files.h"

namespace fastdrain::ctl {

struct Finding {
  std::string problem;
  std::string fix;
};

// Needs no daemon.
std::vector<Finding> examine_machine(const KernelFiles& files);
// `status` is from Client::status() and add_coverage().
std::vector<Finding> examine_daemon(const nlohmann::json& status);

}  // namespace fastdrain::ctl
