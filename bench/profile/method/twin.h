// Models of a profiled drive, for the emulator and for the kernel.
#pragma once

#include "fastdrain/drive_profile.h"
#include "nvme-emu/flash/spec.h"

namespace fastdrain::profile {

// It behaves like the drive. What is inside it is a guess.
flash::DriveSpec twin_of(const Features& features, Bytes capacity);

// A line for io.cost.model. `number` is the drive's major:minor.
std::string io_cost_model(const Features& features, const std::string& number);

}  // namespace fastdrain::profile
