#include "daemon/client/client.h"

#include "daemon/bus/api.h"
#include "daemon/bus/sdbus.h"
#include "daemon/status/report.h"

namespace fastdrain::ctl {
namespace {

using nlohmann::json;
using Dictionary = std::map<std::string, sdbus::Variant>;

json to_json(const Dictionary& values) {
  json object = json::object();
  for (const auto& [name, value] : values) {
    const std::string key = snake_case(name);
    if (value.containsValueOfType<std::string>()) object[key] = value.get<std::string>();
    if (value.containsValueOfType<uint64_t>()) object[key] = value.get<uint64_t>();
    if (value.containsValueOfType<double>()) object[key] = value.get<double>();
    if (value.containsValueOfType<bool>()) object[key] = value.get<bool>();
    if (value.containsValueOfType<std::vector<uint64_t>>())
      object[key] = value.get<std::vector<uint64_t>>();
  }
  return object;
}

template <typename Call>
auto explained(Call call) {
  try {
    return call();
  } catch (const sdbus::Error& error) {
    if (error.getName() == bus::kAccessDenied)
      throw std::runtime_error(error.getMessage() + "; try sudo");
    if (error.getName() == "org.freedesktop.DBus.Error.ServiceUnknown") {
      throw std::runtime_error("fastdraind is not on the system bus; start it, or see its log");
    }
    if (error.getName() == "org.freedesktop.DBus.Error.UnknownMethod")
      throw std::runtime_error("the running fastdraind is older than this program; restart it");
    throw std::runtime_error(error.getMessage());
  }
}

void add_list(sdbus::IProxy& drive, const char* method, json& into, const char* key) {
  std::vector<Dictionary> entries;
  try {
    drive.callMethod(method).onInterface(bus::kDriveInterface).storeResultsTo(entries);
  } catch (const sdbus::Error& error) {
    // Not for this user's eyes, or not now, or the drive was removed a moment ago.
    if (error.getName() == bus::kAccessDenied || error.getName() == bus::kLimitsExceeded ||
        error.getName() == "org.freedesktop.DBus.Error.InvalidArgs" ||
        error.getName() == "org.freedesktop.DBus.Error.UnknownObject")
      return;
    throw;
  }
  into[key] = json::array();
  for (const Dictionary& entry : entries) into[key].push_back(to_json(entry));
}

template <typename... Arguments>
void ask_to(sdbus::IConnection& connection, const char* method, const Arguments&... arguments) {
  explained([&] {
    bus::proxy_for(connection, bus::kService, bus::kDaemonPath)
        ->callMethod(method)
        .onInterface(bus::kDaemonInterface)
        .withTimeout(bus::kPasswordPatience)
        .withArguments(arguments...)
        .storeResultsTo();
  });
}

}  // namespace

Client::Client() {
  try {
    connection_ = sdbus::createSystemBusConnection();
  } catch (const sdbus::Error& error) {
    throw std::runtime_error("cannot reach the system bus; start dbus: " + error.getMessage());
  }
}

Client::~Client() = default;

json Client::status(bool details) const {
  return explained([&] {
    const auto daemon = bus::proxy_for(*connection_, bus::kService, bus::kDaemonPath);
    Dictionary properties;
    daemon->callMethod("GetAll")
        .onInterface("org.freedesktop.DBus.Properties")
        .withArguments(std::string(bus::kDaemonInterface))
        .storeResultsTo(properties);
    std::map<sdbus::ObjectPath, std::map<std::string, Dictionary>> objects;
    daemon->callMethod("GetManagedObjects")
        .onInterface("org.freedesktop.DBus.ObjectManager")
        .storeResultsTo(objects);

    json status = to_json(properties);
    status["daemon_version"] = status["version"];
    status["version"] = 1;
    status["drives"] = json::array();
    for (const auto& [path, interfaces] : objects) {
      if (!interfaces.contains(bus::kDriveInterface)) continue;
      json& drive = status["drives"].emplace_back(to_json(interfaces.at(bus::kDriveInterface)));
      if (!details) continue;
      const auto proxy = bus::proxy_for(*connection_, bus::kService, path);
      add_list(*proxy, "ListThreads", drive, "threads");
      add_list(*proxy, "ListCgroups", drive, "cgroups");
    }
    return status;
  });
}

json Client::list(const char* method) const {
  std::vector<Dictionary> entries;
  explained([&] {
    bus::proxy_for(*connection_, bus::kService, bus::kDaemonPath)
        ->callMethod(method)
        .onInterface(bus::kDaemonInterface)
        .storeResultsTo(entries);
  });
  json all = json::array();
  for (const Dictionary& entry : entries) all.push_back(to_json(entry));
  return all;
}

std::string Client::dump() const {
  std::string text;
  explained([&] {
    bus::proxy_for(*connection_, bus::kService, bus::kDaemonPath)
        ->callMethod("Dump")
        .onInterface(bus::kDaemonInterface)
        .storeResultsTo(text);
  });
  return text;
}

void Client::hold() const { ask_to(*connection_, "Hold"); }
void Client::set_policy(const std::string& name) const { ask_to(*connection_, "SetPolicy", name); }
void Client::set_enabled(bool on) const { ask_to(*connection_, "SetEnabled", on); }
void Client::end_trial() const { ask_to(*connection_, "EndTrial"); }

void Client::begin_trial(std::chrono::seconds length) const {
  ask_to(*connection_, "BeginTrial", static_cast<uint32_t>(length.count()));
}

}  // namespace fastdrain::ctl
