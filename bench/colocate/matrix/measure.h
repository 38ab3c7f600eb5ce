// One run: an application under load, beside a writer, on a machine set up as the arm says.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "bench/colocate/workloads/application.h"

namespace fastdrain::bench {

struct Place {
  std::filesystem::path source;  // what the writer prepared
  std::filesystem::path output;  // does not exist yet, and is removed afterwards
  std::filesystem::path run;
  std::string block_device;  // in sysfs
  std::string module;
  bool emulated = false;
};

// What a writer's scripts find in their environment.
std::vector<std::string> writer_environment(const Setup& setup, const Place& place);

// docs/lab/benchmark.md describes the result.
nlohmann::json measure(const Setup& setup, Application& application, const Place& place);

}  // namespace fastdrain::bench
