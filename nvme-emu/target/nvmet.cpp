#include "nvme-emu/target/nvmet.h"

#include <fmt/ranges.h>

#include <filesystem>
#include <thread>

#include "fastdrain/files.h"

namespace fastdrain::target {
namespace {

namespace fs = std::filesystem;

constexpr const char* kConfig = "/sys/kernel/config/nvmet";
constexpr const char* kLoopback = "127.0.0.1";
// Well clear of the small numbers that people give their own ports.
constexpr int kFirstPortId = 7000;

std::string nqn_of(const std::string& name) { return "nqn.2026-12.org.fastdrain:" + name; }

std::vector<fs::path> entries(const fs::path& directory) {
  std::error_code absent;
  return {fs::directory_iterator(directory, absent), fs::directory_iterator()};
}

// Entries vanish while controllers come and go.
std::string attribute(const fs::path& path) {
  try {
    return trimmed(read_file(path));
  } catch (const std::system_error&) {
    return {};
  }
}

void create_subsystem(const Export& drive, const fs::path& subsystem) {
  fs::create_directory(subsystem);
  write_attribute(subsystem / "attr_allow_any_host", "1");
  write_attribute(subsystem / "attr_model", "FastDrain emulated drive");
  write_attribute(subsystem / "attr_serial", drive.name);
  int nsid = 0;
  for (const Namespace& space : drive.namespaces) {
    const fs::path directory = subsystem / "namespaces" / std::to_string(++nsid);
    fs::create_directory(directory);
    write_attribute(directory / "device_path", space.device);
    if (space.nguid) {
      write_attribute(directory / "device_nguid",
                      fmt::format("{:02x}", fmt::join(*space.nguid, "")));
    }
    write_attribute(directory / "enable", "1");
  }
}

void create_port(const Export& drive, const fs::path& subsystem) {
  fs::path port;
  for (int id = kFirstPortId; port.empty() || !fs::create_directory(port); ++id) {
    port = fs::path(kConfig) / "ports" / std::to_string(id);
  }
  try {
    write_attribute(port / "addr_trtype", kTransportNames(drive.transport));
    if (drive.transport == Transport::kTcp) {
      write_attribute(port / "addr_adrfam", "ipv4");
      write_attribute(port / "addr_traddr", kLoopback);
      write_attribute(port / "addr_trsvcid", std::to_string(drive.tcp_port));
    } else {
      write_attribute(port / "addr_traddr", drive.name);  // tells loop ports apart
    }
    check(symlink(subsystem.c_str(), (port / "subsystems" / subsystem.filename()).c_str()),
          "cannot open the nvmet port (for TCP, try another --port)");
  } catch (const std::system_error&) {
    fs::remove(port);
    throw;
  }
}

void create_controller(const Export& drive) {
  const std::string address = drive.transport == Transport::kTcp
                                  ? fmt::format("{},trsvcid={}", kLoopback, drive.tcp_port)
                                  : drive.name;
  write_attribute("/dev/nvme-fabrics",
                  fmt::format("nqn={},transport={},traddr={}", nqn_of(drive.name),
                              kTransportNames(drive.transport), address));
}

// The multipath head where there is one: its hidden paths, nvmeXcYnZ, have no device node.
std::optional<std::string> find_block_device(const std::string& nqn, size_t nsid) {
  for (const auto& disk : entries("/sys/block")) {
    const std::string device = "/dev/" + disk.filename().string();
    if (attribute(disk / "device/subsysnqn") == nqn &&
        attribute(disk / "nsid") == std::to_string(nsid) && fs::exists(device)) {
      return device;
    }
  }
  return std::nullopt;
}

}  // namespace

std::vector<std::string> export_and_connect(const Export& drive) {
  if (!fs::exists(kConfig)) {
    throw std::runtime_error(
        fmt::format("{} is missing; mount configfs and 'modprobe nvmet'", kConfig));
  }
  const std::string nqn = nqn_of(drive.name);
  const fs::path subsystem = fs::path(kConfig) / "subsystems" / nqn;
  create_subsystem(drive, subsystem);
  create_port(drive, subsystem);
  return connect(drive);
}

std::vector<std::string> connect(const Export& drive) {
  const std::string nqn = nqn_of(drive.name);
  create_controller(drive);
  std::vector<std::string> devices;
  const Instant deadline = Clock::now() + 30s;
  while (devices.size() < drive.namespaces.size()) {
    if (const auto device = find_block_device(nqn, devices.size() + 1)) {
      devices.push_back(*device);
    } else if (Clock::now() > deadline) {
      throw std::runtime_error("the namespaces of " + nqn + " did not appear; see dmesg");
    } else {
      std::this_thread::sleep_for(10ms);
    }
  }
  return devices;
}

void disconnect(const std::string& name) {
  for (const auto& controller : entries("/sys/class/nvme")) {
    if (attribute(controller / "subsysnqn") == nqn_of(name)) {
      write_attribute(controller / "delete_controller", "1");
    }
  }
}

void disconnect_and_unexport(const std::string& name) {
  disconnect(name);
  const std::string nqn = nqn_of(name);
  for (const auto& port : entries(fs::path(kConfig) / "ports")) {
    if (fs::remove(port / "subsystems" / nqn)) fs::remove(port);
  }
  const fs::path subsystem = fs::path(kConfig) / "subsystems" / nqn;
  for (const auto& space : entries(subsystem / "namespaces")) fs::remove(space);
  fs::remove(subsystem);
}

}  // namespace fastdrain::target
