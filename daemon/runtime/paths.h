// Where the daemon keeps its files. The systemd unit lets it write nowhere else.
#pragma once

#include <filesystem>
#include <string>

namespace fastdrain {

inline constexpr const char* kConfigDirectory = "/etc/fastdrain";
inline constexpr const char* kRunDirectory = "/run/fastdrain";
inline constexpr const char* kLockPath = "/run/fastdrain/lock";
inline constexpr const char* kLimitsJournalPath = "/run/fastdrain/limits";
// A drive's name follows.
inline constexpr const char* kRequestSizeJournal = "/run/fastdrain/request-size.";
inline constexpr const char* kStatePath = "/var/lib/fastdrain/state.json";
inline constexpr const char* kHandoverPath = "/run/fastdrain/handover.json";

// These are kept in the folder of the learned state.
inline constexpr const char* kStallsName = "stalls.json";
inline constexpr const char* kLastGoodConfigName = "last-good.toml";
inline constexpr const char* kOffSwitchName = "off";

// Empty if the state is no file, as /dev/null is not.
inline std::string beside_state(const std::filesystem::path& state_path, const char* name) {
  std::error_code unknown;
  const auto status = std::filesystem::status(state_path, unknown);
  if (state_path.empty() || (exists(status) && !is_regular_file(status))) return {};
  return state_path.parent_path() / name;
}

}  // namespace fastdrain
