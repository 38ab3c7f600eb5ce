// The pass rates that the repository keeps, as a JSON file.
#pragma once

#include "bench/control/pass_rates.h"

namespace fastdrain::simulate {

struct SweepRecord {
  uint64_t first_seed = 200'001;  // the policy is tuned on the seeds below 10,000
  size_t drives = 5000;
  PassRates groups;
};

inline constexpr size_t kMostSweptDrives = 1'000'000;

SweepRecord load_record(const std::string& path);
void save_record(const std::string& path, const SweepRecord& record);

}  // namespace fastdrain::simulate
