#include "daemon/bus/service.h"

#include <fmt/core.h>
#include <poll.h>

#include "daemon/bus/api.h"

namespace fastdrain::bus {
namespace {

constexpr const char* kConfigureAction = "org.fastdrain.configure";
constexpr const char* kHoldAction = "org.fastdrain.hold";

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
    throw error_named("org.freedesktop.DBus.Error.InvalidArgs", error.what());
  } catch (const std::length_error& error) {
    throw error_named(kLimitsExceeded, error.what());
  } catch (const std::exception& error) {
    throw error_named("org.freedesktop.DBus.Error.Failed", error.what());
  }
}

}  // namespace

Service::Service(Methods methods, const Snapshot& first)
    : methods_(std::move(methods)),
      connection_(sdbus::createSystemBusConnection()),
      access_(*connection_),
      daemon_{nullptr, first.daemon} {
  Members members = create(daemon_, kDaemonPath, kDaemonInterface);
  add_daemon_methods(members);
  add_reviewing_methods(members);
  members.finish();
  daemon_.object->addObjectManager();
  publish(first);
  connection_->requestName(ServiceName(kService));
}

Members Service::create(Published& published, const std::string& path, const char* interface) {
  published.object = sdbus::createObject(*connection_, sdbus::ObjectPath(path));
  Members members(*published.object, interface);
  for (const auto& entry : published.report) {
    const auto add_property = [&]<typename Type>(const Type& /*current*/) {
      members.add_property(entry.first, [&value = entry.second] { return std::get<Type>(value); });
    };
    std::visit(add_property, entry.second);
  }
  return members;
}

void Service::change(sdbus::Result<>& result, const char* action,
                     const std::function<Snapshot(const Caller&)>& apply) {
  answering([&] {
    const Caller caller = access_.admit(*daemon_.object);
    const auto reply = std::make_shared<sdbus::Result<>>(std::move(result));
    access_.authorise(caller, action, [=, this](const sdbus::Error* refusal) {
      try {
        if (refusal != nullptr) return reply->returnError(*refusal);
        try {
          answering([&] { publish(apply(caller)); });
          reply->returnResults();
        } catch (const sdbus::Error& error) {
          reply->returnError(error);
        }
      } catch (const sdbus::Error&) {
        // The bus has gone, which the next look at it will show.
      }
    });
  });
}

void Service::add_daemon_methods(Members& members) {
  members.add_method(
      {"SetPolicy", {"policy"}}, [this](sdbus::Result<>&& result, const std::string& name) {
        change(result, kConfigureAction, [=, this](auto&) { return methods_.set_policy(name); });
      });
  members.add_method({"SetEnabled", {"enabled"}}, [this](sdbus::Result<>&& result, bool on) {
    change(result, kConfigureAction, [=, this](auto&) { return methods_.set_enabled(on); });
  });
  members.add_method({"Hold"}, [this](sdbus::Result<>&& result) {
    change(result, kHoldAction, [this](auto& caller) { return methods_.hold(caller.pid); });
  });
  members.add_method(
      {"SetProfiles", {"low_dirty", "low_background", "high_dirty", "high_background"}},
      [this](sdbus::Result<>&& result, uint32_t low, uint32_t low_background, uint32_t high,
             uint32_t high_background) {
        const Profiles profiles{{low, low_background}, {high, high_background}};
        change(result, kConfigureAction,
               [=, this](auto&) { return methods_.set_profiles(profiles); });
      });
}

void Service::add_reviewing_methods(Members& members) {
  const auto caller = [this] { return access_.admit(*daemon_.object); };
  const auto add_list = [&](const char* method, auto list) {
    members.add_method({method, {}, {"entries"}},
                       [=] { return answering([&] { return dictionaries(list(caller().uid)); }); });
  };
  add_list("ListStalls", [this](uid_t reader) { return methods_.list_stalls(reader); });
  add_list("ListTrialPhases", [this](uid_t /*reader*/) { return methods_.list_phases(); });
  members.add_method(
      {"BeginTrial", {"seconds"}}, [this](sdbus::Result<>&& result, uint32_t seconds) {
        change(result, kConfigureAction,
               [=, this](auto& who) { return methods_.begin_trial(who.pid, 1s * seconds); });
      });
  // It shows when everybody's commits came.
  members.add_method({"Dump", {}, {"json"}}, [=, this] {
    return answering([&] {
      if (caller().uid != 0) throw error_named(kAccessDenied, "that needs root");
      return methods_.dump();
    });
  });
  members.add_method({"EndTrial"},
                     [=, this] { answering([&] { publish(methods_.end_trial(caller().pid)); }); });
}

void Service::add_drive(const std::string& name, const Report& report) {
  Published& drive = drives_[name];
  drive.report = report;
  Members members = create(drive, drive_path(name), kDriveInterface);
  const auto add_list = [&](const char* method, auto list) {
    members.add_method({method, {}, {"entries"}}, [this, &object = *drive.object, list] {
      return answering([&] { return dictionaries(list(access_.admit(object).uid)); });
    });
  };
  add_list("ListThreads", [=, this](uid_t reader) { return methods_.list_threads(name, reader); });
  add_list("ListCgroups", [=, this](uid_t reader) {
    if (reader != 0) throw error_named(kAccessDenied, "that needs root");
    return methods_.list_cgroups(name);
  });
  members.finish();
  drive.object->emitInterfacesAddedSignal();
}

void Service::update(Published& published, const char* interface, const Report& report) {
  std::vector<PropertyName> changed;
  for (auto& [name, value] : published.report) {
    if (value == report.at(name)) continue;
    value = report.at(name);
    changed.emplace_back(name);
  }
  if (!changed.empty())
    published.object->emitPropertiesChangedSignal(InterfaceName(interface), changed);
}

void Service::publish(const Snapshot& snapshot) {
  const auto& drives = snapshot.drives;
  update(daemon_, kDaemonInterface, snapshot.daemon);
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

bool Service::process_or_wait(int bell) {
  const bool busy = process_one(*connection_);
  const auto wanted = connection_->getEventLoopPollData();
  std::array<pollfd, 2> ready{{{bell, POLLIN, 0}, {wanted.fd, wanted.events, 0}}};
  poll(ready.data(), ready.size(), busy ? 0 : wanted.getPollTimeout());
  return ready[0].revents != 0;
}

}  // namespace fastdrain::bus
