// A user's own victim: shell commands that prepare, serve and make one request.
#include "bench/colocate/workloads/kinds.h"
#include "bench/process/interruption.h"

namespace fastdrain::bench {
namespace {

class Commands : public Application {
 public:
  using Application::Application;

  void create_data() override {
    if (workload_.prepare.empty()) return;
    run_command(surroundings().shell(workload_.prepare), "preparing " + workload_.name);
  }

  [[nodiscard]] Connection connect() const override {
    Command command = surroundings();
    command.log = home_.run / "request.log";
    command.output = "/dev/null";
    return [this, command](uint64_t number, uint64_t /*key*/) {
      const Instant deadline = Clock::now() + kRequestTimeout;
      Process process(command.shell(workload_.request, std::to_string(number)));
      while (!process.wait_until(Clock::now() + 250ms) && Clock::now() < deadline) {
        Interruption::throw_if_requested();
      }
      if (!process.succeeded()) process.fail("the request failed: " + workload_.request);
    };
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

WorkloadKind commands_kind() { return {"", create<Commands>, false}; }

}  // namespace fastdrain::bench
