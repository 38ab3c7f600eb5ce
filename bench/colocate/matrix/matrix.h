// 'colocate': every chosen workload, writer, arm and seed.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "bench/colocate/matrix/scenario.h"

namespace fastdrain::bench {

struct MatrixOptions {
  std::string output = "fastdrain-results";
  std::string module;
  size_t jobs = 1;     // guests at a time
  bool again = false;  // measure even what the output holds already
};

// Runs in the conditions' directory, or in guests if there is none. Leaves results.json and
// report.html in the output directory, and returns the first.
nlohmann::json run_matrix(Scenario scenario, const MatrixOptions& options);

}  // namespace fastdrain::bench
