// What the Q-learning agent has learned, as JSON.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "nvme-emu/flash/slc_policy.h"

namespace fastdrain::emu {

bool is_q_table(const nlohmann::json& rows);
flash::QTable load_q_table(const std::string& path);
void save_q_table(const std::string& path, const flash::QTable& table);

}  // namespace fastdrain::emu
