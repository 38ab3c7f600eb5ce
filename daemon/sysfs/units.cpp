#include "daemon/sysfs/units.h"

#include <fmt/core.h>

#include <array>
#include <filesystem>

namespace fastdrain {
namespace {

constexpr size_t kFullId = 64;
constexpr size_t kShortId = 12;  // as the runtimes' own lists have it

// How each runtime names a container's cgroup under systemd.
constexpr std::array<std::pair<std::string_view, std::string_view>, 6> kRuntimes{
    {{"docker-", "docker"},
     {"libpod-", "podman"},
     {"cri-containerd-", "containerd"},
     {"crio-", "cri-o"},
     {"lxc.payload.", "lxc"},
     {"machine-", "machine"}}};

bool is_id(std::string_view name) {
  return name.size() == kFullId &&
         name.find_first_not_of("0123456789abcdef") == std::string_view::npos;
}

std::string container_named(std::string_view name, const std::string& parent) {
  if (name.ends_with(".slice") || name.ends_with(".service")) return {};
  if (name.ends_with(".scope")) name.remove_suffix(std::string_view(".scope").size());
  // Without systemd, it is the bare id.
  if (is_id(name))
    return fmt::format("{} {}", parent == "docker" ? "docker" : "id", name.substr(0, kShortId));
  if (parent == "lxc") return fmt::format("lxc {}", name);
  for (const auto& [prefix, runtime] : kRuntimes) {
    if (!name.starts_with(prefix)) continue;
    name.remove_prefix(prefix.size());
    if (is_id(name)) return fmt::format("{} {}", runtime, name.substr(0, kShortId));
    return runtime == "lxc" || runtime == "machine" ? fmt::format("{} {}", runtime, name) : "";
  }
  return {};
}

}  // namespace

std::string unit_of(const std::string& cgroup) {
  std::string unit;
  for (const auto& part : std::filesystem::path(cgroup)) {
    if (part.extension() == ".service" || part.extension() == ".scope") unit = part;
  }
  return unit;
}

// The outermost, since what runs inside may name its own cgroups as it likes.
std::string container_of(const std::string& cgroup) {
  std::string parent;
  for (const auto& part : std::filesystem::path(cgroup)) {
    if (std::string found = container_named(part.native(), parent); !found.empty()) return found;
    parent = part;
  }
  return {};
}

}  // namespace fastdrain
