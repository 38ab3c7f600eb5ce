#include "bench/control/sweep/record.h"

#include "fastdrain/json_files.h"

namespace fastdrain::simulate {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Passes, runs, keep_floor, no_worse, within_bounds)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(SweepRecord, first_seed, drives, groups)

SweepRecord load_record(const std::string& path) {
  try {
    auto record = load_versioned(path, 1).get<SweepRecord>();
    if (record.drives == 0 || record.drives > kMostSweptDrives || record.groups.empty())
      throw std::runtime_error(path + " records no sweep that could be run; use 'sweep --record'");
    return record;
  } catch (const nlohmann::json::exception& error) {
    throw std::runtime_error(path + " is not from 'sweep --record': " + fault_in_words(error));
  }
}

void save_record(const std::string& path, const SweepRecord& record) {
  nlohmann::json stored = record;
  stored["version"] = 1;
  replace_file(path, stored.dump(2) + "\n");
}

}  // namespace fastdrain::simulate
