// fastdrainctl: the command line.
#include "daemon/ctl/client.h"
#include "daemon/ctl/status_text.h"
#include "daemon/policy/types.h"
#include "fastdrain/program.h"

namespace fastdrain::ctl {
namespace {

using nlohmann::json;

struct Arguments {
  bool as_json = false;
  std::optional<policy::Policy> policy;
};

void status(const Arguments& arguments) {
  const json state = Client().status(true);
  fmt::print("{}", arguments.as_json ? state.dump(2) + "\n" : status_text(state));
}

void show_or_set_policy(const Arguments& arguments) {
  const Client client;
  if (arguments.policy) client.set_policy(policy::kPolicyNames(*arguments.policy));
  const std::string name = client.status(false).at("policy");
  fmt::print("{}\n", arguments.as_json ? json{{"version", 1}, {"policy", name}}.dump(2) : name);
}

void define(CLI::App& app, Arguments& arguments) {
  app.description("Shows and steers fastdraind.");
  app.footer("Example: fastdrainctl policy observe; fastdrainctl status");
  app.require_subcommand(1);
  app.add_flag("--json", arguments.as_json, "Print JSON");
  app.fallthrough();
  const auto add = [&](const char* name, const char* help, void (*run)(const Arguments&)) {
    return app.add_subcommand(name, help)->callback([&, run] { run(arguments); });
  };
  add("status", "Show each drive's buffer, backlog and latency", status);
  auto* policy =
      add("policy", "Show the policy, or set it until the daemon restarts", show_or_set_policy);
  add_choice_option(*policy, "name", arguments.policy, policy::kPolicyNames, "New policy");
}

}  // namespace
}  // namespace fastdrain::ctl

int main(int argc, char** argv) {
  fastdrain::ctl::Arguments arguments;
  return fastdrain::run_program("fastdrainctl", argc, argv,
                                [&](CLI::App& app) { define(app, arguments); });
}
