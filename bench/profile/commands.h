// What each command of fastdrain-profile does.
#pragma once

#include <functional>

#include "bench/profile/master.h"
#include "fastdrain/names.h"

namespace fastdrain::profile {

enum class Part { kSizes, kFeatures };
inline constexpr Names<Part, 2> kPartNames{{"sizes", "features"}};

struct Arguments {
  std::string directory;
  RunOptions run;
  // They apply to the defaults, or to the method of an earlier profile.
  std::vector<std::function<void(Method&)>> changes;
  std::optional<Part> only;
  std::string resume;
  bool force = false;
  std::vector<Bytes> file_sizes;  // of a sweep
  bool go_on = false;             // with a sweep's earlier profiles

  std::vector<std::string> files;
  std::string html;
  bool as_json = false;
  bool as_csv = false;
  bool drive_model = false;
  bool io_cost = false;
};

void run_profile(const Arguments& arguments);
// A profile of the request sizes for each size of file, as SeRRa makes.
void run_sweep(const Arguments& arguments);
// One profile, or several side by side.
void show_profiles(const Arguments& arguments);

}  // namespace fastdrain::profile
