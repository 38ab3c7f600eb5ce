// Finds and reads the config files.
#pragma once

#include "daemon/config/config.h"

namespace fastdrain {

struct ConfigSource {
  // A file, or a directory with fastdrain.toml and conf.d/*.toml. Empty for /etc/fastdrain.
  std::string path;
  // From the command line, which overrides the files.
  std::optional<policy::Policy> policy;
  bool no_hints = false;
};

struct LoadedConfig {
  Config config;
  std::vector<std::string> files;    // in the order read
  std::vector<std::string> ignored;  // drop-ins that lack the ending, and are no backups
};

LoadedConfig load_config(const ConfigSource& source);
void warn_of_ignored_files(const LoadedConfig& loaded);
// The same in two steps: what the files say, with that warning, and then the command line.
Config load_config_as_written(const ConfigSource& source);
Config with_overrides(Config config, const ConfigSource& source);

}  // namespace fastdrain
