// The daemon's objects on one connection to the system bus. Any call here may block.
#pragma once

#include "daemon/bus/access.h"
#include "daemon/bus/methods.h"

namespace fastdrain::bus {

class Service {
 public:
  // Throws if there is no bus, or the name cannot be had. The others throw when the bus has gone.
  Service(Methods methods, const Snapshot& first);
  Service(const Service&) = delete;
  Service& operator=(const Service&) = delete;
  ~Service() = default;

  // Adds and removes drive objects, and signals what changed. Each report keeps its set of names.
  void publish(const Snapshot& snapshot);
  // Handles one message, or waits for one. Returns whether `bell` is readable.
  bool process_or_wait(int bell);

 private:
  struct Published {
    std::unique_ptr<sdbus::IObject> object;
    Report report;
  };

  // With the report's values for properties.
  Members create(Published& published, const std::string& path, const char* interface);
  static void update(Published& published, const char* interface, const Report& report);
  void add_drive(const std::string& name, const Report& report);
  void add_daemon_methods(Members& members);
  void add_reviewing_methods(Members& members);
  void change(sdbus::Result<>& result, const char* action,
              const std::function<Snapshot(const Caller&)>& apply);

  Methods methods_;
  std::unique_ptr<sdbus::IConnection> connection_;
  Access access_;
  Published daemon_;
  std::map<std::string, Published> drives_;
};

}  // namespace fastdrain::bus
