// One run: an application under load, beside a writer, on a machine set up as the arm says.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "bench/colocate/workloads/application.h"

namespace fastdrain::bench {

struct Place {
  std::filesystem::path work;  // on the drive
  std::filesystem::path run;
  std::string module;
  std::string block_device{};  // in sysfs

  [[nodiscard]] std::filesystem::path source() const { return work / "source"; }
  // It exists only during a run.
  [[nodiscard]] std::filesystem::path output() const { return work / "output"; }
};

Command writer_surroundings(const Setup& setup, const Place& place, const std::string& directory);

// docs/lab/benchmark.md describes the result.
nlohmann::json measure(const Setup& setup, Application& application, const Place& place);

}  // namespace fastdrain::bench
