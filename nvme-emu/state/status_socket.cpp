#include "nvme-emu/state/status_socket.h"

#include <sys/socket.h>
#include <sys/un.h>

namespace fastdrain::emu {
namespace {

template <typename Call>
OwnedFd unix_socket(const std::string& path, Call bind_or_connect) {
  OwnedFd socket(check(::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0), "socket"));
  sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
  path.copy(address.sun_path, sizeof(address.sun_path) - 1);
  check(bind_or_connect(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof(address)),
        path);
  return socket;
}

}  // namespace

OwnedFd listen_on(const std::string& path) {
  OwnedFd socket = unix_socket(path, ::bind);
  check(listen(socket.get(), 8), path);
  return socket;
}

OwnedFd connect_to(const std::string& path) { return unix_socket(path, ::connect); }

std::string receive_reply(const OwnedFd& socket) {
  const timeval patience{.tv_sec = 5, .tv_usec = 0};
  setsockopt(socket.get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
  std::string text(4096, '\0');
  text.resize(check(recv(socket.get(), text.data(), text.size(), 0), "the drive does not answer"));
  return text;
}

// A client that has left or does not read is its own problem.
void send_reply(const OwnedFd& client, std::string_view text) {
  send(client.get(), text.data(), text.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
}

std::optional<std::string> query_server(const std::string& status_socket) {
  try {
    const std::string text = receive_reply(connect_to(status_socket));
    return text.empty() ? std::nullopt : std::optional(text);
  } catch (const std::system_error& error) {
    if (error.code() == std::errc::permission_denied) throw;
    return std::nullopt;
  }
}

}  // namespace fastdrain::emu
