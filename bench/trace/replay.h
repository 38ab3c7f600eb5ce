// 'replay': a trace's reads, writes and flushes, onto the one target that the user names.
#pragma once

#include <nlohmann/json.hpp>

#include "bench/trace/input/reader.h"
#include "bench/trace/replay_target.h"

namespace fastdrain::trace {

struct ReplayOptions {
  TargetOptions target;
  bool flat_out = false;
  double speed = 1;
  unsigned depth = 32;
};

nlohmann::json replay(Reader& reader, const ReplayOptions& options);

}  // namespace fastdrain::trace
