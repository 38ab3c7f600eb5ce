// The names of the D-Bus interface, for the daemon and its client. See docs/developing/dbus.md.
#pragma once

#include <chrono>

namespace fastdrain::bus {

inline constexpr const char* kService = "org.fastdrain.Daemon1";
inline constexpr const char* kDaemonPath = "/org/fastdrain/Daemon1";
inline constexpr const char* kDaemonInterface = "org.fastdrain.Daemon1";
inline constexpr const char* kDriveInterface = "org.fastdrain.Drive1";

inline constexpr const char* kAccessDenied = "org.freedesktop.DBus.Error.AccessDenied";
inline constexpr const char* kLimitsExceeded = "org.freedesktop.DBus.Error.LimitsExceeded";

// How long a change may wait for polkit, and polkit for a person.
inline constexpr std::chrono::minutes kPasswordPatience{2};

}  // namespace fastdrain::bus
