// Write latencies of the presets that stand for measured drives, taken as resctl-bench reports
// them.
#pragma once

namespace fastdrain::simulate {

void print_rows();

}  // namespace fastdrain::simulate
