// 'record': the block and file I/O of a command, a cgroup or a drive, through BPF.
#pragma once

#include <nlohmann/json.hpp>

#include "bench/trace/input/request.h"

namespace fastdrain::trace {

struct RecordOptions {
  std::string output;
  bool force = false;
  // With a cgroup or a drive, a command only says how long to record.
  std::vector<std::string> command;
  std::string cgroup;
  std::string drive;
  std::optional<Duration> length;
  std::optional<Level> level;  // by default both
  bool keep_stdout_clear = false;
};

nlohmann::json record(const RecordOptions& options);

}  // namespace fastdrain::trace
