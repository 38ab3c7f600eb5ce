#include "daemon/bus/service.h"

#include <sdbus-c++/sdbus-c++.h>

#include "daemon/bus/api.h"

namespace fastdrain::bus {
namespace {

// So that a flood of calls cannot keep the control loop waiting.
constexpr int kMessagesPerTurn = 8;

using Dictionary = std::map<std::string, sdbus::Variant>;

// Object paths allow letters, digits and _ only.
std::string drive_path(const std::string& name) {
  std::string path = std::string(kDaemonPath) + "/drives/";
  for (const unsigned char c : name) {
    path += std::isalnum(c) != 0 ? std::string(1, static_cast<char>(c)) : fmt::format("_{:02x}", c);
  }
  return path;
}

std::vector<Dictionary> dictionaries(const std::vector<Report>& reports) {
  std::vector<Dictionary> list;
  for (const Report& report : reports) {
    Dictionary& dictionary = list.emplace_back();
    for (const auto& [name, value] : report) {
      dictionary[name] = std::visit([](const auto& v) { return sdbus::Variant(v); }, value);
    }
  }
  return list;
}

// sdbus-c++ lets any exception but its own escape into sd-bus, which is C.
template <typename Action>
auto answering(Action action) {
  try {
    return action();
  } catch (const sdbus::Error&) {
    throw;
  } catch (const std::invalid_argument& error) {
    throw sdbus::Error("org.freedesktop.DBus.Error.InvalidArgs", error.what());
  } catch (const std::exception& error) {
    throw sdbus::Error("org.freedesktop.DBus.Error.Failed", error.what());
  }
}

}  // namespace

Service::Service(EventLoop& loop, Methods methods, const Report& daemon)
    : loop_(loop),
      methods_(std::move(methods)),
      connection_(sdbus::createSystemBusConnection()),
      daemon_{nullptr, daemon} {
  create(daemon_, kDaemonPath, kDaemonInterface);
  add_daemon_methods();
  daemon_.object->finishRegistration();
  daemon_.object->addObjectManager();
  connection_->requestName(kService);
}

Service::~Service() { loop_.cancel(poll_); }

void Service::create(Published& published, const std::string& path, const char* interface) {
  published.object = sdbus::createObject(*connection_, path);
  for (const auto& entry : published.report) {
    const auto add_property = [&]<typename Type>(const Type& /*current*/) {
      published.object->registerProperty(entry.first)
          .onInterface(interface)
          .withGetter([&value = entry.second] { return std::get<Type>(value); });
    };
    std::visit(add_property, entry.second);
  }
}

void Service::add_daemon_methods() {
  sdbus::IObject& object = *daemon_.object;
  object.registerMethod("SetPolicy")
      .onInterface(kDaemonInterface)
      .withInputParamNames("policy")
      .implementedAs(
          [this](const std::string& name) { answering([&] { methods_.set_policy(name); }); })
      .markAsPrivileged();
  object.registerMethod("Hold")
      .onInterface(kDaemonInterface)
      .implementedAs([this, &object] {
        answering([&] { methods_.hold(object.getCurrentlyProcessedMessage()->getCredsPid()); });
      })
      .markAsPrivileged();
  object.registerMethod("SetProfiles")
      .onInterface(kDaemonInterface)
      .withInputParamNames("low_dirty", "low_background", "high_dirty", "high_background")
      .implementedAs([this](uint32_t low, uint32_t low_background, uint32_t high,
                            uint32_t high_background) {
        answering([&] { methods_.set_profiles({{low, low_background}, {high, high_background}}); });
      })
      .markAsPrivileged();
}

void Service::add_drive(const std::string& name, const Report& report) {
  Published& drive = drives_[name];
  drive.report = report;
  create(drive, drive_path(name), kDriveInterface);
  for (const auto& [method, list] : {std::pair("ListThreads", methods_.list_threads),
                                     std::pair("ListCgroups", methods_.list_cgroups)}) {
    drive.object->registerMethod(method)
        .onInterface(kDriveInterface)
        .withOutputParamNames("entries")
        .implementedAs(
            [name, list = list] { return answering([&] { return dictionaries(list(name)); }); })
        .markAsPrivileged();
  }
  drive.object->finishRegistration();
  drive.object->emitInterfacesAddedSignal();
}

void Service::update(Published& published, const char* interface, const Report& report) {
  std::vector<std::string> changed;
  for (auto& [name, value] : published.report) {
    if (value == report.at(name)) continue;
    value = report.at(name);
    changed.push_back(name);
  }
  if (!changed.empty()) published.object->emitPropertiesChangedSignal(interface, changed);
}

void Service::publish(const Report& daemon, const std::map<std::string, Report>& drives) {
  update(daemon_, kDaemonInterface, daemon);
  std::erase_if(drives_, [&](const auto& entry) {
    if (drives.contains(entry.first)) return false;
    entry.second.object->emitInterfacesRemovedSignal();
    return true;
  });
  for (const auto& [name, report] : drives) {
    if (drives_.contains(name)) {
      update(drives_.at(name), kDriveInterface, report);
    } else {
      add_drive(name, report);
    }
  }
}

void Service::process() {
  if (readable_ || backlogged_) {
    readable_ = false;
    int handled = 0;
    while (handled < kMessagesPerTurn && connection_->processPendingRequest()) ++handled;
    backlogged_ = handled == kMessagesPerTurn;
  }
  await_messages();
}

void Service::await_messages() {
  const auto wanted = connection_->getEventLoopPollData();
  backlogged_ |= wanted.timeout_usec == 0;  // sd-bus holds messages that it has read already
  const auto events = static_cast<unsigned>(wanted.events);
  if (events == polled_events_) return;
  loop_.cancel(poll_);
  polled_events_ = events;
  poll_ = loop_.when_ready(wanted.fd, events, [this](int) {
    readable_ = true;
    polled_events_ = 0;
  });
}

}  // namespace fastdrain::bus
