#include "daemon/config/config.h"

#include <filesystem>
#include <sstream>

#include "daemon/config/pods.h"
#include "daemon/sysfs/selectors.h"
#include "fastdrain/toml_reader.h"

namespace fastdrain {
namespace {

std::optional<std::string> fault_of(const Ratios& ratios, std::string_view name) {
  if (ratios.background >= 1 && ratios.background < ratios.dirty && ratios.dirty <= 100) return {};
  return fmt::format(
      "the {} profile needs 0 < dirty_background_ratio < dirty_ratio <= 100, not {} and {}", name,
      ratios.background, ratios.dirty);
}

void read_ratios(const TomlValue& value, Ratios& ratios, std::string_view name) {
  TomlTable table(value);
  if (const auto v = table.get("dirty_ratio")) ratios.dirty = v->integer(2, 100);
  if (const auto v = table.get("dirty_background_ratio")) ratios.background = v->integer(1, 99);
  table.reject_unknown_keys();
  if (const auto fault = fault_of(ratios, name)) throw TomlError(value.node.source(), *fault);
}

void read_profiles(const TomlValue& value, Profiles& profiles) {
  TomlTable table(value);
  if (const auto v = table.get("low")) read_ratios(*v, profiles.low, "low");
  if (const auto v = table.get("high")) read_ratios(*v, profiles.high, "high");
  table.reject_unknown_keys();
  if (const auto fault = profiles.fault()) throw TomlError(value.node.source(), *fault);
}

bool is_unit(const std::string& name) {
  return name.find('/') == std::string::npos &&
         (name.ends_with(".service") || name.ends_with(".slice") || name.ends_with(".scope"));
}

std::string pin_name(const TomlValue& value) {
  std::string name = value.text();
  if (name.starts_with("/sys/fs/cgroup/")) name.erase(0, std::string_view("/sys/fs/cgroup").size());
  while (name.size() > 1 && name.back() == '/') name.pop_back();
  if (name.starts_with("qos:")) {
    for (char& c : name) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
    if (name != "qos:guaranteed" && name != "qos:burstable" && name != "qos:besteffort")
      value.fail("qos:guaranteed, qos:burstable or qos:besteffort");
  } else if (name.starts_with("namespace:")) {
    const std::string rest = name.substr(name.find(':') + 1);
    if (rest.empty() ||
        rest.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-") != std::string::npos)
      value.fail("a namespace of small letters, digits and dashes, as in namespace:kube-system");
  } else if (!is_unit(name) && !name.starts_with('/')) {
    value.fail(
        "a cgroup path that starts with /, or a unit that ends in .service, .slice or .scope, or "
        "namespace:NAME or qos:CLASS");
  }
  return name;
}

void read_pins(const TomlValue& value, policy::Role role, std::vector<Pin>& pins) {
  for (const TomlValue& item : value.list()) {
    const std::string name = pin_name(item);
    if (std::ranges::count(pins, name, &Pin::name) > 0)
      item.fail("listed once only, and " + name + " is not");
    pins.push_back({name, role});
  }
}

// The daemon replaces and removes this file, so a slip must not name one that matters.
std::string metrics_path(const TomlValue& value) {
  std::string path = value.text();
  if (!path.empty() &&
      !(path.starts_with('/') && path.ends_with(".prom") && path.find('\0') == std::string::npos)) {
    value.fail("a path that starts with / and ends in .prom, or empty");
  }
  return path;
}

Duration latency_target(const TomlValue& value) { return value.duration(100us, 10s); }
// Beyond this, no queue at all would be short enough.
double floor_share(const TomlValue& value) { return value.number(0, 0.95); }

void check_selector(const std::string& name, const TomlValue& value) {
  if (name.empty()) value.fail("named by a drive's identity, name, model, path or kind");
  if (name.starts_with("kind:") && !kDriveKindNames.parse(name))
    value.fail("named " + kDriveKindNames.choices());
}

void read_drives(const TomlTable& drives, std::map<std::string, DriveSettings>& all) {
  constexpr Names<int, 4> kChoices{{"observe", "switch", "pace", "off"}};
  for (const auto& [name, value] : drives.entries()) {
    check_selector(name, value);
    TomlTable table(value);
    DriveSettings& own = all[name];
    if (const auto v = table.get("policy")) {
      own.policy = policy::kPolicyNames.parse(kChoices(v->choice(kChoices)))
                       .value_or(policy::Policy::kObserve);
    }
    if (const auto v = table.get("latency_target")) own.latency_target = latency_target(*v);
    if (const auto v = table.get("floor")) own.floor = floor_share(*v);
    table.reject_unknown_keys();
  }
}

// An empty list, as in a drop-in, dissolves a group.
void read_groups(const TomlTable& table, DriveGroups& groups) {
  for (const auto& [name, value] : table.entries()) {
    groups.erase(name);
    for (const TomlValue& item : value.list()) {
      const std::string drive = item.text();
      check_selector(drive, item);
      for (const auto& [other, drives] : groups) {
        if (std::ranges::count(drives, drive) > 0)
          item.fail(fmt::format("listed once only, and {} is in {} already", drive, other));
      }
      groups[name].push_back(drive);
    }
  }
}

toml::table groups_toml(const DriveGroups& groups) {
  toml::table table;
  for (const auto& [name, drives] : groups) {
    toml::array list;
    for (const std::string& drive : drives) list.push_back(drive);
    table.insert(name, list);
  }
  return table;
}

std::string time_text(Duration time) { return fmt::format("{}ms", to_milliseconds(time)); }

toml::table drives_toml(const std::map<std::string, DriveSettings>& all) {
  toml::table drives;
  for (const auto& [name, own] : all) {
    toml::table table;
    if (own.policy) table.insert("policy", policy::kPolicyNames(*own.policy));
    if (own.latency_target) table.insert("latency_target", time_text(*own.latency_target));
    if (own.floor) table.insert("floor", *own.floor);
    drives.insert(name, table);
  }
  return drives;
}

}  // namespace

policy::Settings Config::settings_for(const std::vector<std::string>& sections) const {
  policy::Settings all = settings;
  all.policy = policy_in_force();
  for (const std::string& name : sections) {
    const auto found = drives.find(name);
    if (found == drives.end()) continue;
    const DriveSettings& own = found->second;
    all.policy = std::min(own.policy.value_or(all.policy), trial.value_or(strongest));
    if (own.latency_target) all.latency_target = own.latency_target;
    all.floor = own.floor.value_or(all.floor);
  }
  if (switched_off) all.policy = policy::Policy::kObserve;
  return all;
}

std::optional<policy::Role> pinned_role(
    const std::vector<Pin>& pins, const std::string& cgroup,
    const std::function<std::string(const std::string&)>& namespace_of) {
  for (std::filesystem::path at = cgroup; !at.empty();
       at = at.has_filename() ? at.parent_path() : "") {
    for (const Pin& pin : pins) {
      if (at == pin.name || (at.filename() == pin.name && is_unit(pin.name))) return pin.role;
    }
    const auto pod = pod_at(at);
    if (!pod) continue;
    for (const std::string& name :
         {"namespace:" + (namespace_of ? namespace_of(pod->uid) : ""), "qos:" + pod->qos}) {
      const auto pin = std::ranges::find(pins, name, &Pin::name);
      if (pin != pins.end()) return pin->role;
    }
  }
  return std::nullopt;
}

std::optional<std::string> Profiles::fault() const {
  if (auto fault = fault_of(low, "low")) return fault;
  if (auto fault = fault_of(high, "high")) return fault;
  if (low.dirty <= high.dirty && low.background <= high.background) return {};
  return fmt::format("the low profile ({}/{}) must not be above the high one ({}/{})", low.dirty,
                     low.background, high.dirty, high.background);
}

void amend_config(Config& config, std::string_view text, const std::string& path) {
  const toml::table root = parse_toml(text, path);
  TomlTable table(root);
  if (const auto v = table.get("policy")) config.settings.policy = v->choice(policy::kPolicyNames);
  if (const auto v = table.get("latency_target"))
    config.settings.latency_target = latency_target(*v);
  if (const auto v = table.get("floor")) config.settings.floor = floor_share(*v);
  if (const auto v = table.get("drives")) read_drives(TomlTable(*v), config.drives);
  if (const auto v = table.get("groups")) read_groups(TomlTable(*v), config.groups);
  if (const auto v = table.get("stall_threshold")) config.stall_threshold = v->duration(1ms, 1min);
  if (const auto v = table.get("hints")) config.hints = v->boolean();
  if (const auto v = table.get("dataset_hints")) config.dataset_hints = v->boolean();
  if (const auto v = table.get("metrics_file")) config.metrics_file = metrics_path(*v);
  std::vector<Pin> pins;
  if (const auto v = table.get("protected")) read_pins(*v, policy::Role::kProtected, pins);
  if (const auto v = table.get("bulk")) read_pins(*v, policy::Role::kBulk, pins);
  for (const Pin& pin : pins) {
    std::erase_if(config.pins, [&](const Pin& earlier) { return earlier.name == pin.name; });
    config.pins.push_back(pin);
  }
  pins.clear();
  if (const auto v = table.get("pace_for")) read_pins(*v, policy::Role::kProtected, pins);
  for (const Pin& pin : pins) {
    if (std::ranges::count(config.pace_for, pin) == 0) config.pace_for.push_back(pin);
  }
  if (const auto v = table.get("profiles")) read_profiles(*v, config.profiles);
  table.reject_unknown_keys();
}

Config parse_config(std::string_view text, const std::string& path) {
  Config config;
  amend_config(config, text, path);
  return config;
}

std::string to_toml(const Config& config) {
  const auto ratios = [](const Ratios& r) {
    return toml::table{{"dirty_ratio", r.dirty}, {"dirty_background_ratio", r.background}};
  };
  toml::table root{{"policy", policy::kPolicyNames(config.settings.policy)},
                   {"floor", config.settings.floor},
                   {"stall_threshold", time_text(config.stall_threshold)},
                   {"hints", config.hints},
                   {"dataset_hints", config.dataset_hints},
                   {"metrics_file", config.metrics_file},
                   {"protected", toml::array()},
                   {"bulk", toml::array()},
                   {"profiles", toml::table{{"low", ratios(config.profiles.low)},
                                            {"high", ratios(config.profiles.high)}}}};
  if (const auto target = config.settings.latency_target) {
    root.insert("latency_target", time_text(*target));
  }
  if (!config.drives.empty()) root.insert("drives", drives_toml(config.drives));
  if (!config.groups.empty()) root.insert("groups", groups_toml(config.groups));
  for (const Pin& pin : config.pins)
    root[policy::kRoleNames(pin.role)].as_array()->push_back(pin.name);
  if (!config.pace_for.empty()) root.insert("pace_for", toml::array());
  for (const Pin& pin : config.pace_for) root["pace_for"].as_array()->push_back(pin.name);
  std::ostringstream text;
  const auto flags =
      toml::toml_formatter::default_flags | toml::format_flags::relaxed_float_precision;
  text << toml::toml_formatter(root, flags) << '\n';
  return text.str();
}

}  // namespace fastdrain
