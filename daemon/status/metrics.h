// The daemon's state in Prometheus's text format.
#pragma once

#include "daemon/status/report.h"

namespace fastdrain {

std::string metrics_text(const Snapshot& snapshot, Bytes heap = {});

}  // namespace fastdrain
