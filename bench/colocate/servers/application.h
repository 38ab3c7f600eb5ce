// The latency-critical side of 'colocate': a real server, its data and its clients.
#pragma once

#include <csignal>
#include <memory>
#include <span>

#include "bench/colocate/machine/process.h"
#include "bench/colocate/setup.h"

namespace fastdrain::bench {

// Used by one thread at a time.
class Connection {
 public:
  virtual ~Connection() = default;
  // `number` counts the requests of a run, and `key` is random. Throws if the request fails.
  virtual void request(uint64_t number, uint64_t key) = 0;
};

struct Schedule {
  std::span<const Instant> due;
  Duration length;
  uint64_t seed;
};

struct Answers {
  std::vector<Duration> latencies;  // from when each was due; kRequestTimeout if it failed
  std::string first_error{};
  bool scheduled = true;  // otherwise the program made its own requests, and these are in no order
};

struct Home {
  std::filesystem::path data;  // on the drive under test
  std::filesystem::path run;   // for sockets and config files, and off that drive if possible
};

class Application {
 public:
  Application(Workload workload, Home home)
      : workload_(std::move(workload)), home_(std::move(home)) {}
  virtual ~Application() = default;

  // Once, before the first run.
  virtual void create_data() = 0;
  // Returns when the server answers.
  void start(const std::string& cgroup);
  void stop();
  // Ends the server at once, and with it the requests that wait for it.
  void abort() const;
  // Any thread may call it. Throws if it cannot connect.
  [[nodiscard]] virtual std::unique_ptr<Connection> connect() const = 0;
  // Makes a run's requests.
  [[nodiscard]] virtual Answers load(const Schedule& schedule) const;
  // NAME=VALUE, with which a writer's script can reach the server.
  [[nodiscard]] virtual std::vector<std::string> client_environment() const { return {}; }

 protected:
  // No words if there is no server to run.
  virtual Command configure() = 0;
  // Throws until the server is ready.
  virtual void probe() const { connect()->request(UINT32_MAX, 0); }
  // Takes away what a run has added.
  virtual void tidy() {}
  [[nodiscard]] virtual int stop_signal() const { return SIGTERM; }

  [[nodiscard]] Command surroundings(std::vector<std::string> words = {}) const;
  [[nodiscard]] uint64_t objects() const;
  // Creates the data through the server, by a request for each key.
  void write_each_object();

  const Workload workload_;
  const Home home_;
  std::string cgroup_;

 private:
  std::optional<Process> server_;
};

// The most that a load opens, and so the least that a server must allow.
inline constexpr size_t kMostConnections = 128;

// The values of Workload::server.
std::vector<std::string_view> server_names();
std::unique_ptr<Application> create_application(const Workload& workload, const Home& home);
// Why this machine cannot run it; empty if it can.
std::string workload_obstacle(const Workload& workload);
// Makes a directory that belongs to the servers' account.
void make_server_directory(const std::filesystem::path& path);

}  // namespace fastdrain::bench
