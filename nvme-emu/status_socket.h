// The socket on which a running drive gives its state.
#pragma once

#include <filesystem>
#include <optional>

#include "fastdrain/owned.h"

namespace fastdrain::emu {

inline constexpr const char* kRunDirectory = "/run/fastdrain-emu";

inline std::filesystem::path socket_of(const std::string& name) {
  return std::filesystem::path(kRunDirectory) / name / "socket";
}

OwnedFd bind_status_socket(const std::string& path);
// Asks a running server for its state, as JSON. Empty if none answers.
std::optional<std::string> query_server(const std::string& status_socket);

}  // namespace fastdrain::emu
