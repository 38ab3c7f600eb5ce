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

// Finds the faults that run_matrix would find before its first run, and changes nothing. Returns
// the choice, what is `skipped` on this machine, the number of `runs` and their `seconds` in all.
nlohmann::json check_matrix(Scenario scenario);

}  // namespace fastdrain::bench
