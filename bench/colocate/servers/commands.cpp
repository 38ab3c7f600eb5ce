// A user's own victim: shell commands that prepare, serve and make one request.
#include "bench/colocate/interruption.h"
#include "bench/colocate/servers/kinds.h"

namespace fastdrain::bench {
namespace {

class Requester : public Connection {
 public:
  Requester(Command surroundings, std::string script)
      : surroundings_(std::move(surroundings)), script_(std::move(script)) {}

  void request(uint64_t number, uint64_t /*key*/) override {
    const Instant deadline = Clock::now() + kRequestTimeout;
    Process process(surroundings_.shell(script_, std::to_string(number)));
    while (!process.wait_until(Clock::now() + 250ms) && Clock::now() < deadline) {
      Interruption::throw_if_requested();
    }
    if (!process.succeeded()) process.fail("the request failed: " + script_);
  }

 private:
  Command surroundings_;
  std::string script_;
};

class Commands : public Application {
 public:
  using Application::Application;

  void create_data() override {
    if (workload_.prepare.empty()) return;
    run_command(surroundings().shell(workload_.prepare), "preparing " + workload_.name);
  }

  [[nodiscard]] std::unique_ptr<Connection> connect() const override {
    Command command = surroundings();
    command.log = home_.run / "request.log";
    command.output = "/dev/null";
    return std::make_unique<Requester>(command, workload_.request);
  }

 private:
  // The shell must pass the signal on, and wait for the server to finish.
  Command configure() override {
    if (workload_.serve.empty()) return {};
    return surroundings().shell("trap 'trap : TERM; kill 0; wait' TERM; (eval \"$1\") & wait $!",
                                workload_.serve);
  }
};

}  // namespace

std::unique_ptr<Application> create_commands(const Workload& workload, const Home& home) {
  return std::make_unique<Commands>(workload, home);
}

}  // namespace fastdrain::bench
