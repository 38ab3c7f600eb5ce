// The sockets of a running drive. One gives its state. The other is its power switch: it is off for
// as long as a client is connected, so a client that dies cannot leave it off.
#pragma once

#include <filesystem>
#include <optional>

#include "fastdrain/owned.h"

namespace fastdrain::emu {

inline constexpr const char* kRunDirectory = "/run/fastdrain-emu";

inline std::filesystem::path socket_of(const std::string& name) {
  return std::filesystem::path(kRunDirectory) / name / "socket";
}

inline std::filesystem::path power_socket_of(const std::string& name) {
  return std::filesystem::path(kRunDirectory) / name / "power";
}

OwnedFd listen_on(const std::string& path);
// The reply comes once the server has acted. It is empty if the server has gone.
OwnedFd connect_to(const std::string& path);
std::string receive_reply(const OwnedFd& socket);
void send_reply(const OwnedFd& client, std::string_view text);
// Asks a running server for its state, as JSON. Empty if none answers.
std::optional<std::string> query_server(const std::string& status_socket);

}  // namespace fastdrain::emu
