// Drive models as TOML files.
#pragma once

#include <string>

#include "nvme-emu/flash/spec.h"

namespace fastdrain::emu {

// Throws an error that names `path` and the line.
flash::DriveSpec parse_drive(std::string_view text, const std::string& path);
flash::DriveSpec load_drive(const std::string& preset_or_path);
// With every key, so that it needs no base.
std::string to_toml(const flash::DriveSpec& spec);

}  // namespace fastdrain::emu
