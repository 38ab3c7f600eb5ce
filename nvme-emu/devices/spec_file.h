// Drive models as TOML files.
#pragma once

#include <string>

#include "nvme-emu/devices/model.h"

namespace fastdrain::emu {

// Throws an error that names `path` and the line.
devices::Model parse_drive(std::string_view text, const std::string& path);
devices::Model load_drive(const std::string& preset_or_path);
// With every key, so that it needs no base.
std::string to_toml(const devices::Model& spec);

}  // namespace fastdrain::emu
