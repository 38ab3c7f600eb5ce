#include "daemon/config/files.h"

#include <set>

#include "daemon/runtime/log.h"
#include "daemon/runtime/paths.h"
#include "fastdrain/files.h"

namespace fastdrain {
namespace {

namespace fs = std::filesystem;

void find_files(const fs::path& directory, LoadedConfig& loaded) {
  // A dangling link is an error to report, and not an absence.
  const auto present = [](const fs::path& path) { return fs::exists(fs::symlink_status(path)); };
  if (present(directory / "fastdrain.toml")) loaded.files.push_back(directory / "fastdrain.toml");
  if (!present(directory / "conf.d")) return;
  const std::set<fs::path> drop_ins{fs::directory_iterator(directory / "conf.d"), {}};
  for (const fs::path& path : drop_ins) {
    const std::string name = path.filename();
    if (name.starts_with('.')) continue;
    if (name.ends_with(".toml")) {
      loaded.files.push_back(path);
    } else if (name.find(".toml") == std::string::npos) {
      loaded.ignored.push_back(path);
    }
  }
}

}  // namespace

LoadedConfig load_config(const ConfigSource& source) {
  LoadedConfig loaded;
  if (source.path.empty() || fs::is_directory(source.path)) {
    find_files(source.path.empty() ? kConfigDirectory : source.path, loaded);
  } else {
    loaded.files.push_back(source.path);
  }
  Config& config = loaded.config;
  for (const auto& file : loaded.files) amend_config(config, read_file(file), file);
  config = with_overrides(config, source);
  return loaded;
}

void warn_of_ignored_files(const LoadedConfig& loaded) {
  for (const auto& file : loaded.ignored) warn("ignoring {}: it does not end in .toml", file);
}

Config load_config_as_written(const ConfigSource& source) {
  const LoadedConfig loaded = load_config({source.path, std::nullopt, false});
  warn_of_ignored_files(loaded);
  return loaded.config;
}

Config with_overrides(Config config, const ConfigSource& source) {
  if (source.policy) config.override_policy(*source.policy);
  config.hints = config.hints && !source.no_hints;
  return config;
}

}  // namespace fastdrain
