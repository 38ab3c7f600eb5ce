// One measurement: a victim and a bulk writer in one directory.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "bench/colocate/victim.h"

namespace fastdrain::bench {

struct CorunOptions {
  std::string directory;
  std::string writer_directory;  // by default the same
  std::string label = "run";
  VictimKind victim = VictimKind::kSqlite;
  double commits_per_second = 50;
  double reads_per_second = 200;
  std::string writer;
  Duration period{};
  Duration lead = 2s;
  Duration length = 45s;
  std::string device;  // whose writes count as throughput; by default the directory's
  uint64_t seed = 1;
};

// Works in fresh subdirectories, and removes them afterwards.
nlohmann::json corun(const CorunOptions& options);

}  // namespace fastdrain::bench
