// Finished runs, a file for each, so that an interrupted matrix can go on.
#pragma once

#include <filesystem>
#include <map>
#include <nlohmann/json.hpp>

#include "bench/colocate/machine/setup.h"
#include "fastdrain/owned.h"

namespace fastdrain::bench {

// A run is found by its whole setup. After any change to that it is measured again, and the
// earlier result stays where it is.
class RunStore {
 public:
  // Reads OUTPUT/runs, and sets damaged files aside.
  explicit RunStore(const std::filesystem::path& output);

  // The newest, or null.
  [[nodiscard]] const nlohmann::json* find(const Setup& setup) const;
  void add(const nlohmann::json& run);

 private:
  void index(const nlohmann::json& run);

  std::filesystem::path folder_;
  OwnedFd lock_;
  uint64_t last_number_ = 0;
  std::map<std::string, nlohmann::json> runs_;
};

}  // namespace fastdrain::bench
