// What the daemon's JSON files have in common: bounds on numbers, and what becomes of a damaged
// one.
#pragma once

#include "daemon/runtime/log.h"
#include "fastdrain/json_files.h"

namespace fastdrain {

// Above any real count of bytes or seconds, and far enough below the end of int64_t.
inline constexpr int64_t kHugeCount = int64_t{1} << 48U;

inline int64_t count_in(const nlohmann::json& entry, const char* key, int64_t least, int64_t most) {
  const double value = entry.at(key);
  if (value >= static_cast<double>(least) && value <= static_cast<double>(most)) {
    return std::llround(value);
  }
  throw std::out_of_range(fmt::format("no drive has a {} of {}", key, value));
}

inline void set_aside(const std::string& path, const std::exception& damage) {
  std::string aside = path + ".damaged";
  for (int n = 2; std::filesystem::exists(aside); ++n) aside = fmt::format("{}.damaged{}", path, n);
  std::filesystem::rename(path, aside);
  warn("{} is damaged, and is now {}; starting afresh ({})", path, aside, fault_in_words(damage));
}

// What `read` makes of a file of version 1. Empty if there is none, or if it is damaged; it is then
// renamed, with a warning. Throws if the file cannot be read or is from a newer release.
template <typename Read>
std::invoke_result_t<Read, nlohmann::json> load_stored(const std::string& path, Read read) {
  if (!std::filesystem::exists(path)) return {};
  if (!std::filesystem::is_regular_file(path)) throw std::runtime_error(path + " is not a file");
  try {
    return read(load_versioned(path, 1));
  } catch (const nlohmann::json::exception& damage) {
    set_aside(path, damage);
  } catch (const std::out_of_range& damage) {
    set_aside(path, damage);
  }
  return {};
}

}  // namespace fastdrain
