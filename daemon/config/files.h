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
  std::string as_toml;               // what the files say, without the command line
};

LoadedConfig load_config(const ConfigSource& source);
void warn_of_ignored_files(const LoadedConfig& loaded);
Config with_overrides(Config config, const ConfigSource& source);

}  // namespace fastdrain
