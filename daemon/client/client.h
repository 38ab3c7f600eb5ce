// fastdrainctl's side of the bus. Values become JSON, with names in snake_case.
#pragma once

#include <chrono>
#include <memory>
#include <nlohmann/json.hpp>
#include <string>

namespace sdbus {
class IConnection;
}

namespace fastdrain::ctl {

// Errors say what to do about them.
class Client {
 public:
  Client();
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;
  ~Client();

  // The daemon's properties, and "drives". With `details`, and the right to see them, each drive
  // has its "threads" and "cgroups".
  [[nodiscard]] nlohmann::json status(bool details) const;
  void set_policy(const std::string& name) const;
  // The off switch, which lasts through restarts.
  void set_enabled(bool on) const;
  // Protects this process and its descendants until it exits.
  void hold() const;
  // The entries that one of the daemon's List methods returns.
  [[nodiscard]] nlohmann::json list(const char* method) const;
  // The flight recorder's contents, as JSON.
  [[nodiscard]] std::string dump() const;
  // It ends with this process at the latest.
  void begin_trial(std::chrono::seconds length) const;
  void end_trial() const;

 private:
  std::unique_ptr<sdbus::IConnection> connection_;
};

}  // namespace fastdrain::ctl
