// The latency-critical side of 'colocate': a real server, its data and its clients.
#pragma once

#include <csignal>
#include <functional>
#include <map>
#include <memory>
#include <span>

#include "bench/colocate/machine/setup.h"
#include "bench/process/process.h"

namespace fastdrain::bench {

// Makes one request, and throws if it fails. `number` counts the requests of a run, and `key` is
// random. One thread uses it at a time.
using Connection = std::function<void(uint64_t number, uint64_t key)>;

// Whether a request that is due then is still to be made. A run ends early when its job has.
using Wanted = std::function<bool(Instant due)>;

struct Schedule {
  std::span<const Instant> due;
  Instant begin;
  Instant start;  // of the measurement, after the lead
  Instant end;
  uint64_t seed;
  Wanted wanted = [](Instant /*due*/) { return true; };
};

struct Answers {
  std::vector<Duration> latencies;  // from when each was due; kRequestTimeout if it failed
  std::string first_error{};
  bool scheduled = true;  // otherwise the program made its own requests, and these are in no order
  std::map<std::string, std::vector<Duration>> others{};  // further times, from the start on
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
  virtual void create_data() {}
  // Returns when the server answers.
  void start(const std::string& cgroup);
  void stop();
  // Ends the server at once, and with it the requests that wait for it.
  void abort() const;
  // Any thread may call it. Throws if it cannot connect. One with a load() of its own needs none.
  [[nodiscard]] virtual Connection connect() const { return {}; }
  // Makes a run's requests.
  [[nodiscard]] virtual Answers load(const Schedule& schedule) const;
  // NAME=VALUE, with which a writer's script can reach the server.
  [[nodiscard]] virtual std::vector<std::string> client_environment() const { return {}; }

 protected:
  // No words if there is no server to run.
  virtual Command configure() { return {}; }
  // Throws until the server is ready.
  virtual void probe() const {
    if (const Connection request = connect()) request(UINT32_MAX, 0);
  }
  // Takes away what a run has added.
  virtual void tidy() {}
  [[nodiscard]] virtual int stop_signal() const { return SIGTERM; }

  [[nodiscard]] Command surroundings(std::vector<std::string> words = {}) const;
  [[nodiscard]] uint64_t objects() const;
  // As large as an object, and random, so that nothing can compress it.
  [[nodiscard]] std::string random_object() const;
  [[nodiscard]] std::string socket() const { return home_.run / "server.sock"; }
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

struct WorkloadKind {
  std::string_view server;  // the value of Workload::server
  std::unique_ptr<Application> (*create)(const Workload&, const Home&);
  bool only_writes;
  std::string program{};  // if it has one, that runs under the servers' account
  std::string_view package{};

  [[nodiscard]] bool embedded() const { return !server.empty() && program.empty(); }
};

const std::vector<WorkloadKind>& workload_kinds();
WorkloadKind kind_of(const Workload& workload);
// The [workload] table of the built-in scenario.
std::string_view built_in_workloads();
std::unique_ptr<Application> create_application(const Workload& workload, const Home& home);
// Why this machine cannot run it; empty if it can.
std::string workload_obstacle(const Workload& workload);
// Makes a directory that belongs to the servers' account.
void make_server_directory(const std::filesystem::path& path);

}  // namespace fastdrain::bench
