// The names of the D-Bus interface, for the daemon and its client. See docs/dbus.md.
#pragma once

namespace fastdrain::bus {

inline constexpr const char* kService = "org.fastdrain.Daemon1";
inline constexpr const char* kDaemonPath = "/org/fastdrain/Daemon1";
inline constexpr const char* kDaemonInterface = "org.fastdrain.Daemon1";
inline constexpr const char* kDriveInterface = "org.fastdrain.Drive1";

}  // namespace fastdrain::bus
