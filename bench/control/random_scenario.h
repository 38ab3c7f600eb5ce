// Seeded random drives and loads.
#pragma once

#include "bench/control/closed_loop.h"

namespace fastdrain::simulate {

enum class Kind { kFlash, kJittery, kStalling, kVolume, kDisk, kShingled, kCard, kServer };
inline constexpr Names<Kind, 8> kKindNames{{"flash", "jittery flash", "stalling flash",
                                            "cloud volume", "hard disk", "shingled", "card",
                                            "server flash"}};

Kind kind_of(const devices::Model& drive);

// A stock drive of any kind, beside one buffered writer. Flash sustains from 20 MB/s to `fastest`,
// spread evenly over the logarithm. The victim commits from twice in a run to 5,000 times a second.
// One run in ten is at the cgroup level.
Scenario random_scenario(uint64_t seed, BytesPerSecond fastest);

// Leaves a third of the floods as they are. A third get 2 to 16 buffered files, and a third 1 to
// 128 threads that write directly, 128 KiB to 4 MiB at a time.
void vary_streams(Scenario& scenario);

}  // namespace fastdrain::simulate
