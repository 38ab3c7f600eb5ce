#include "daemon/config/last_good.h"

#include <mutex>

#include "daemon/runtime/log.h"
#include "daemon/runtime/paths.h"
#include "daemon/runtime/printable.h"
#include "fastdrain/files.h"

namespace fastdrain {

std::string LastGoodConfig::heading() const {
  const std::string origin =
      source_.path.empty() ? kConfigDirectory : std::filesystem::absolute(source_.path);
  return fmt::format("# fastdraind's copy of the last valid config in {}\n", printable(origin));
}

void LastGoodConfig::save(const Config& as_written) const {
  static std::mutex saving;  // each reload has a thread of its own
  const std::lock_guard lock(saving);
  const std::string text = heading() + to_toml(as_written);
  try {
    if (path_.empty() || (std::filesystem::exists(path_) && read_file(path_) == text)) return;
    std::filesystem::create_directories(std::filesystem::absolute(path_).parent_path());
    replace_file_durably(path_, text);
  } catch (const std::system_error& error) {
    warn("cannot keep a copy of the config: {}", error.what());
  }
}

std::optional<Config> LastGoodConfig::recall() const {
  try {
    if (path_.empty() || !std::filesystem::exists(path_)) return std::nullopt;
    const std::string text = read_file(path_);
    if (text.starts_with(heading())) return with_overrides(parse_config(text, path_), source_);
  } catch (const std::runtime_error& error) {
    warn("the copy of the last good config is unusable: {}", error.what());
  }
  return std::nullopt;
}

StartingConfig load_starting_config(const ConfigSource& source, const LastGoodConfig& last_good) {
  try {
    const Config as_written = load_config_as_written(source);
    last_good.save(as_written);
    return {with_overrides(as_written, source)};
  } catch (const std::runtime_error& error) {
    const std::optional<Config> recalled = last_good.recall();
    if (!recalled && !source.path.empty()) throw;
    warn("bad config; running with {}: {}", recalled ? "the last good one" : "the defaults",
         error.what());
    return {recalled.value_or(with_overrides({}, source)), true};
  }
}

}  // namespace fastdrain
