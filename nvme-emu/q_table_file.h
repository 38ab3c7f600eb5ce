// What the Q-learning agent has learned, as JSON.
#pragma once

#include "nvme-emu/flash/slc_policy.h"

namespace fastdrain::emu {

flash::QTable load_q_table(const std::string& path);
void save_q_table(const std::string& path, const flash::QTable& table);

}  // namespace fastdrain::emu
