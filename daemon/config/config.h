// The daemon's configuration. Every key is optional; docs/running/operate.md lists them.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "daemon/policy/census.h"
#include "daemon/sysfs/groups.h"

namespace fastdrain {

// Percentages, as vm.dirty_ratio and vm.dirty_background_ratio.
struct Ratios {
  uint32_t dirty = 0;
  uint32_t background = 0;

  bool operator==(const Ratios&) const = default;
};

struct Profiles {
  Ratios low{5, 3};
  Ratios high{10, 5};

  // Why these cannot be used, if so.
  [[nodiscard]] std::optional<std::string> fault() const;
};

// A cgroup path such as /system.slice/backup, the name of a systemd unit, or the pods of
// "namespace:NAME" or "qos:CLASS".
struct Pin {
  std::string name;
  policy::Role role;

  bool operator==(const Pin&) const = default;
};

// The role that `pins` give to a cgroup. The pin nearest to it wins, and at a pod its namespace
// goes before its class. `namespace_of` gets a pod's uid.
std::optional<policy::Role> pinned_role(
    const std::vector<Pin>& pins, const std::string& cgroup,
    const std::function<std::string(const std::string&)>& namespace_of = {});

// What differs for the drives that one section names; see selectors.h.
struct DriveSettings {
  std::optional<policy::Policy> policy;
  std::optional<Duration> latency_target;
  std::optional<double> floor;
};

struct Config {
  policy::Settings settings;
  std::map<std::string, DriveSettings> drives;  // by section
  DriveGroups groups;
  policy::Policy strongest = policy::Policy::kPace;  // that any drive may have
  std::optional<policy::Policy> trial;  // of the running phase; it overrides all but a drive's own
  bool switched_off = false;            // by the off switch, which overrides everything
  Duration stall_threshold = 100ms;
  Profiles profiles;
  bool hints = true;
  bool dataset_hints = false;
  std::vector<Pin> pins;
  std::vector<Pin> pace_for;  // if there are any, only their waits count
  std::string metrics_file;   // empty for none

  // For a policy from the command line or D-Bus. No drive then has a stronger one.
  void override_policy(policy::Policy policy) { settings.policy = strongest = policy; }
  [[nodiscard]] policy::Policy policy_in_force() const {
    return switched_off ? policy::Policy::kObserve : trial.value_or(settings.policy);
  }
  // A later section's settings go before an earlier one's.
  [[nodiscard]] policy::Settings settings_for(const std::vector<std::string>& sections) const;
  [[nodiscard]] policy::Settings settings_for(const std::string& identity,
                                              const std::string& model) const {
    return settings_for(std::vector{model, identity});
  }
};

// Throws an error that names `path`, the line and the key.
Config parse_config(std::string_view text, const std::string& path);
// The same for a drop-in: its keys replace those of `config`, and its pins join them.
void amend_config(Config& config, std::string_view text, const std::string& path);
// Reads back as the same configuration.
std::string to_toml(const Config& config);

}  // namespace fastdrain
