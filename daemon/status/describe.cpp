#include "daemon/status/describe.h"

#include <fmt/core.h>

#include <filesystem>

namespace fastdrain::stalls {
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

void add_party(Report& report, const std::string& role, const Party& party) {
  report[role + "Name"] = printable(party.name);
  report[role + "Pid"] = uint64_t{party.pid};
  report[role + "File"] = printable(party.file);
  report[role + "Cgroup"] = printable(party.cgroup);
  report[role + "Unit"] = printable(unit_of(party.cgroup));
  report[role + "Container"] = printable(container_of(party.cgroup));
}

std::string party_text(const Party& party) {
  const std::string container = container_of(party.cgroup);
  const std::string home = container.empty() ? unit_of(party.cgroup) : container;
  return fmt::format("{} ({}{}{}){}{}", party.name, party.pid, home.empty() ? "" : ", ", home,
                     party.file.empty() ? "" : " on ", party.file);
}

uint64_t in_microseconds(Duration time) { return time / 1us; }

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

std::vector<Report> describe(const std::vector<Stall>& stalls, uid_t reader) {
  const Duration since_1970 = std::chrono::system_clock::now().time_since_epoch();
  const Instant now = Clock::now();
  std::vector<Report> reports;
  for (const Stall& stall : stalls) {
    Report report{{"Device", printable(stall.device)},
                  {"BeganUSec", in_microseconds(since_1970 - (now - stall.began))},
                  {"USec", in_microseconds(stall.ended - stall.began)},
                  {"Commits", stall.commits},
                  {"LongestUSec", in_microseconds(stall.longest)},
                  {"FloodBytes", stall.flooded.u64()},
                  {"Cause", kCauseNames(stall.cause)},
                  {"Action", kActionNames(stall.treatment.action)},
                  {"DrainRate", stall.treatment.drain_rate.u64()}};
    const auto visible = [&](const Party& party) { return reader == 0 || party.uid == reader; };
    if (visible(stall.victim)) add_party(report, "Victim", stall.victim);
    if (stall.flood && visible(*stall.flood)) add_party(report, "Flood", *stall.flood);
    reports.push_back(std::move(report));
  }
  return reports;
}

std::string log_message(const Stall& stall) {
  return printable(fmt::format(
      "stall on {}: {} waited up to {}; slow commits: {}; flood: {}; cause: {}; action: {}",
      stall.device, party_text(stall.victim), to_string(stall.longest), stall.commits,
      stall.flood ? party_text(*stall.flood) : "none seen", kCauseNames(stall.cause),
      kActionNames(stall.treatment.action)));
}

}  // namespace fastdrain::stalls
