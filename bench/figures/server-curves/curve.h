// A real drive's latency against its load, and the fit of a model to it.
#pragma once

#include "bench/control/offered_load.h"
#include "nvme-emu/flash/server_drives.h"

namespace fastdrain::simulate {

struct CurveRow {
  double offered;  // requests a second
  LoadPoint measured;
  // The last row, which may be the only saturated one, and every second one before it. The fit
  // never sees the others.
  bool fitted = false;
};
using Curve = std::vector<CurveRow>;

// The product's rows of a table with the columns drive, offered_iops, write_mib_s, read_p50_ms,
// read_p99_ms, write_p50_ms and write_p99_ms.
Curve read_curve(const std::string& path, std::string_view product);

// Changes one parameter at a time, in ever smaller steps, for as long as that lowers the error.
flash::ServerDrive fit_to_curve(flash::ServerDrive drive, const Curve& curve);

}  // namespace fastdrain::simulate
