// DiskSim's traces, fio's logs and Tencent's traces are all rows of bare numbers.
#pragma once

#include "bench/trace/input/layout.h"

namespace fastdrain::trace {

// Those of the three that every row of the file's head fits.
std::vector<std::string_view> numeric_formats_of(const Lines& lines, int64_t first_line,
                                                 char separator);
// The mapping of a fio log, whose columns depend on its name and on its job's options.
std::string fio_log_mapping(const Lines& lines, char separator, size_t columns);

}  // namespace fastdrain::trace
