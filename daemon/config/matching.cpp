#include "daemon/config/matching.h"

#include <fmt/core.h>

#include "daemon/runtime/printable.h"
#include "daemon/sysfs/names.h"
#include "daemon/sysfs/selectors.h"

namespace fastdrain {
namespace {

constexpr std::array kUnitFolders{"/etc/systemd/system",     "/run/systemd/system",
                                  "/run/systemd/generator",  "/usr/local/lib/systemd/system",
                                  "/usr/lib/systemd/system", "/lib/systemd/system",
                                  "/etc/systemd/user",       "/usr/lib/systemd/user"};
constexpr const char* kNoDrive = "no drive has that identity, name, model, path or kind";

void match_sections(const KernelFiles& files, const Config& config, const Topology& topology,
                    Matches& matches) {
  std::set<std::string> used;
  for (const DriveLayout& drive : topology.drives) {
    // These two hold from the moment of a reload, before the next scan.
    std::set<std::pair<Selector, std::string>> found{{Selector::kModel, drive.model},
                                                     {Selector::kIdentity, drive.identity}};
    for (const auto& [entry, own] : config.drives) {
      const auto selector = selects(files, entry, drive);
      if (!selector) continue;
      found.emplace(*selector, entry);
      used.insert(entry);
    }
    for (const auto& [selector, entry] : found) matches.sections[drive.name].push_back(entry);
  }
  for (const auto& [entry, own] : config.drives) {
    if (!used.contains(entry)) matches.unmatched.push_back({"drives", entry, kNoDrive});
  }
}

void match_groups(const KernelFiles& files, const Config& config, const Topology& topology,
                  Matches& matches) {
  for (const auto& [group, entries] : config.groups) {
    for (const std::string& entry : entries) {
      bool any = false;
      for (const DriveLayout& drive : topology.drives) {
        if (!selects(files, entry, drive)) continue;
        add_once(matches.groups[group], drive.name);
        any = true;
      }
      if (!any) matches.unmatched.push_back({"groups." + group, entry, kNoDrive});
    }
  }
}

// The cgroups that hold a process, themselves or below.
void add_populated(const KernelFiles& files, const std::string& cgroup,
                   std::vector<std::string>& all) {
  const std::string folder = kCgroupRoot + cgroup;
  std::error_code gone;
  for (std::filesystem::directory_iterator entry(files.path(folder), gone), end;
       !gone && entry != end; entry.increment(gone)) {
    std::error_code unknown;
    const std::string child = cgroup + "/" + entry->path().filename().string();
    if (!entry->is_directory(unknown) ||
        number_after(files.text(kCgroupRoot + child + "/cgroup.events"), "populated") == 0)
      continue;
    all.push_back(child);
    add_populated(files, child, all);
  }
}

bool is_installed(const KernelFiles& files, const std::string& unit) {
  const size_t at = unit.find('@');
  const std::string pattern =
      at == std::string::npos ? unit : unit.substr(0, at + 1) + unit.substr(unit.rfind('.'));
  return std::ranges::any_of(kUnitFolders, [&](const std::string& folder) {
    return files.exists(folder + "/" + unit) || files.exists(folder + "/" + pattern);
  });
}

// Empty if all is well. A job is idle most of the time, but what is to be protected should run.
std::string fault_of_pin(const KernelFiles& files, const std::string& name, bool is_job,
                         const std::vector<std::string>& cgroups) {
  if (name.starts_with("namespace:")) {
    const std::string prefix = name.substr(name.find(':') + 1) + "_";
    const auto pods = files.list("/var/log/pods");
    const bool any =
        std::ranges::any_of(pods, [&](const auto& pod) { return pod.starts_with(prefix); });
    return any ? "" : "this node has no pod of that namespace";
  }
  const std::vector<Pin> alone{{name, policy::Role::kOther}};
  if (name == "/" || std::ranges::any_of(cgroups, [&](const auto& cgroup) {
        return pinned_role(alone, cgroup).has_value();
      }))
    return {};
  if (name.starts_with("qos:")) return "this node has no pod of that class";
  const bool exists =
      name.starts_with('/') ? files.exists(kCgroupRoot + name) : is_installed(files, name);
  if (!exists) return name.starts_with('/') ? "there is no such cgroup" : "there is no such unit";
  return is_job ? ""
                : "it has no process; 'systemctl status PID' names the unit that a process is in";
}

void match_pins(const KernelFiles& files, const Config& config, Matches& matches) {
  std::vector<std::string> cgroups;
  if (!config.pins.empty() || !config.pace_for.empty()) add_populated(files, "", cgroups);
  const auto examine = [&](const std::string& setting, const Pin& pin) {
    const std::string why = fault_of_pin(files, pin.name, pin.role == policy::Role::kBulk, cgroups);
    if (!why.empty()) matches.unmatched.push_back({setting, pin.name, why});
  };
  for (const Pin& pin : config.pins) examine(policy::kRoleNames(pin.role), pin);
  for (const Pin& pin : config.pace_for) examine("pace_for", pin);
}

}  // namespace

std::string Unmatched::text() const {
  return printable(fmt::format("\"{}\" in {} matches nothing: {}", entry, setting, why));
}

Matches match_config(const KernelFiles& files, const Config& config, const Topology& topology) {
  Matches matches;
  match_sections(files, config, topology, matches);
  match_groups(files, config, topology, matches);
  match_pins(files, config, matches);
  const std::string folder = std::filesystem::path(config.metrics_file).parent_path();
  if (!folder.empty() && !files.exists(folder)) {
    matches.unmatched.push_back({"metrics_file", config.metrics_file, "its folder does not exist"});
  } else if (!folder.empty() && access(files.path(folder).c_str(), W_OK) != 0 && errno == EROFS) {
    matches.unmatched.push_back(
        {"metrics_file", config.metrics_file,
         "its folder is read-only; add it to the service's ReadWritePaths="});
  }
  return matches;
}

}  // namespace fastdrain
