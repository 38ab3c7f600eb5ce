// A copy of the last config that was valid, so that a typo never leaves the machine unprotected.
#pragma once

#include "daemon/config/files.h"

namespace fastdrain {

class LastGoodConfig {
 public:
  // `path` is where the copy is kept, or empty for nowhere.
  LastGoodConfig(ConfigSource source, std::string path)
      : source_(std::move(source)), path_(std::move(path)) {}

  // Warns if it cannot. It may wait for the drive.
  void save(const Config& as_written) const;
  // Empty unless a config from this same source was saved, and can be read.
  [[nodiscard]] std::optional<Config> recall() const;

 private:
  [[nodiscard]] std::string heading() const;

  ConfigSource source_;
  std::string path_;
};

struct StartingConfig {
  Config config;
  bool rejected = false;  // the files are bad, and this is the last good config or the default
};

// Throws only if a config that was named on the command line has never been good.
StartingConfig load_starting_config(const ConfigSource& source, const LastGoodConfig& last_good);

}  // namespace fastdrain
