// What the config's entries stand for on this machine, and which of them stand for nothing.
#pragma once

#include "daemon/config/config.h"

namespace fastdrain {

struct Unmatched {
  std::string setting;
  std::string entry;
  std::string why;

  [[nodiscard]] std::string text() const;
};

struct Matches {
  // For each drive's kernel name, its sections, the most specific last.
  std::map<std::string, std::vector<std::string>> sections;
  DriveGroups groups;  // by kernel names
  std::vector<Unmatched> unmatched;
};

// It reads folders on drives, and so may block.
Matches match_config(const KernelFiles& files, const Config& config, const Topology& topology);

}  // namespace fastdrain
