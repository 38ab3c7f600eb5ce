// One drive's replay as a timeline.
#pragma once

#include "bench/replay/replay.h"
#include "bench/report/page.h"

namespace fastdrain::replay {

// `steps` is not empty.
void add_timeline(bench::Page& page, std::span<const ReplayedStep> steps);

}  // namespace fastdrain::replay
