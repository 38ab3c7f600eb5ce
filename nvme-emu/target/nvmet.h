// Exports block devices as one NVMe subsystem through nvmet, and connects this machine to it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "fastdrain/hint_protocol.h"

namespace fastdrain::target {

enum class Transport { kLoop, kTcp };
inline constexpr Names<Transport, 2> kTransportNames{{"loop", "tcp"}};

struct Namespace {
  std::string device;
  std::optional<hint::Nguid> nguid;
};

struct Export {
  std::string name;
  Transport transport;
  uint16_t tcp_port;                  // on 127.0.0.1
  std::vector<Namespace> namespaces;  // numbered from 1
};

// Returns each namespace's NVMe block device, such as /dev/nvme0n1.
std::vector<std::string> export_and_connect(const Export& drive);
// The two halves of this machine's side. The first is part of the above.
std::vector<std::string> connect(const Export& drive);
void disconnect(const std::string& name);
// Undoes as much of export_and_connect() as was done.
void disconnect_and_unexport(const std::string& name);

}  // namespace fastdrain::target
