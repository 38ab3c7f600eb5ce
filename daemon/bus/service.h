// The daemon's presence on the system bus. It keeps no state of the daemon's but the last reports.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "daemon/config/config.h"
#include "daemon/event_loop.h"
#include "daemon/report.h"

namespace sdbus {
class IConnection;
class IObject;
}  // namespace sdbus

namespace fastdrain::bus {

// What callers can ask for. A std::invalid_argument goes back to them as InvalidArgs.
struct Methods {
  std::function<void(const std::string& name)> set_policy;
  std::function<void(const Profiles&)> set_profiles;
  std::function<void(pid_t caller)> hold;
  std::function<std::vector<Report>(const std::string& drive)> list_threads;
  std::function<std::vector<Report>(const std::string& drive)> list_cgroups;
};

class Service {
 public:
  // Throws if there is no bus, or the name cannot be had.
  Service(EventLoop& loop, Methods methods, const Report& daemon);
  Service(const Service&) = delete;
  Service& operator=(const Service&) = delete;
  ~Service();

  // Adds and removes drive objects, and signals what changed. Each report keeps its set of names.
  void publish(const Report& daemon, const std::map<std::string, Report>& drives);
  // Handles a bounded number of messages. Throws when the bus has gone.
  void process();
  // Whether process() stopped with work left.
  [[nodiscard]] bool backlogged() const { return backlogged_; }

 private:
  struct Published {
    std::unique_ptr<sdbus::IObject> object;
    Report report;
  };

  void create(Published& published, const std::string& path, const char* interface);
  static void update(Published& published, const char* interface, const Report& report);
  void add_drive(const std::string& name, const Report& report);
  void add_daemon_methods();
  void await_messages();

  EventLoop& loop_;
  Methods methods_;
  std::unique_ptr<sdbus::IConnection> connection_;
  Published daemon_;
  std::map<std::string, Published> drives_;
  EventLoop::Token poll_ = 0;
  unsigned polled_events_ = 0;
  bool readable_ = true;
  bool backlogged_ = false;
};

}  // namespace fastdrain::bus
