// The charts of a page of simulated runs.
#pragma once

#include "bench/report/page.h"
#include "bench/simulate/labels.h"

namespace fastdrain::simulate {

// These show while `load` is selected.
void add_charts(bench::Page& page, Runs runs, const std::string& load);
// Of all loads.
void add_gains(bench::Page& page, Runs runs);

}  // namespace fastdrain::simulate
