// The daemon's configuration. Every key is optional; docs/configure.md lists them.
#pragma once

#include <optional>
#include <string>

#include "daemon/policy/controller.h"

namespace fastdrain {

// Percentages, as vm.dirty_ratio and vm.dirty_background_ratio.
struct Ratios {
  uint32_t dirty = 0;
  uint32_t background = 0;

  bool operator==(const Ratios&) const = default;
};

struct Profiles {
  Ratios low{5, 3};
  Ratios high{10, 5};

  // Why these cannot be used, if so.
  [[nodiscard]] std::optional<std::string> fault() const;
};

struct Config {
  policy::Settings settings;
  Profiles profiles;
  bool hints = true;
};

inline constexpr const char* kDefaultConfigPath = "/etc/fastdrain/fastdrain.toml";

// Throws an error that names `path`, the line and the key.
Config parse_config(std::string_view text, const std::string& path);
// Reads back as the same configuration.
std::string to_toml(const Config& config);

}  // namespace fastdrain
