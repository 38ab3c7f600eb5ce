// Where the daemon keeps its files. The systemd unit lets it write nowhere else.
#pragma once

namespace fastdrain {

inline constexpr const char* kConfigDirectory = "/etc/fastdrain";
inline constexpr const char* kRunDirectory = "/run/fastdrain";
inline constexpr const char* kLockPath = "/run/fastdrain/lock";
inline constexpr const char* kLimitsJournalPath = "/run/fastdrain/limits";
inline constexpr const char* kStatePath = "/var/lib/fastdrain/state.json";

}  // namespace fastdrain
