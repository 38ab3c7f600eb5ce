// Seeded random drives and loads.
#pragma once

#include "bench/control/closed_loop.h"

namespace fastdrain::simulate {

enum class Kind { kFlash, kJittery, kStalling, kVolume, kDisk, kShingled, kCard };
inline constexpr Names<Kind, 7> kKindNames{
    {"flash", "jittery flash", "stalling flash", "cloud volume", "hard disk", "shingled", "card"}};

Kind kind_of(const devices::Model& drive);

// A stock drive of any kind. Flash sustains from 20 MB/s to `fastest`. The victim commits from once
// a minute to 5,000 times a second. One run in ten is at the cgroup level.
Scenario random_scenario(uint64_t seed, BytesPerSecond fastest);

}  // namespace fastdrain::simulate
