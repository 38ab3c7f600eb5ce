// fastdrainctl: the command line.
#include <fmt/chrono.h>

#include "daemon/client/client.h"
#include "daemon/client/coverage.h"
#include "daemon/client/doctor.h"
#include "daemon/client/password_agent.h"
#include "daemon/client/stalls_text.h"
#include "daemon/client/status_text.h"
#include "daemon/client/trial_page.h"
#include "daemon/client/trial_report.h"
#include "daemon/ctl/top.h"
#include "daemon/ctl/trial.h"
#include "daemon/policy/types.h"
#include "daemon/runtime/off_switch.h"
#include "daemon/status/trial_limits.h"
#include "fastdrain/outputs.h"
#include "fastdrain/program.h"

namespace fastdrain::ctl {
namespace {

using nlohmann::json;

struct Arguments {
  bool as_json = false;
  std::optional<policy::Policy> policy;
  TopOptions top;
  Duration trial_length = 5min;
  std::vector<std::string> command;
  std::string dump_path;
  std::string html_path;
};

void status(const Arguments& arguments) {
  json state = Client().status(true);
  add_coverage(state, KernelFiles());
  fmt::print("{}", arguments.as_json ? state.dump(2) + "\n" : status_text(state));
}

void show_or_set_policy(const Arguments& arguments) {
  const Client client;
  if (arguments.policy) {
    const PasswordAgent agent;
    client.set_policy(policy::kPolicyNames(*arguments.policy));
    if (*arguments.policy == policy::Policy::kObserve && isatty(STDERR_FILENO) != 0)
      fmt::print(
          stderr,
          "That lasts until the service reloads or restarts. 'fastdrainctl off' lasts for good.\n");
  }
  const std::string name = client.status(false).at("policy");
  fmt::print("{}\n", arguments.as_json ? json{{"version", 1}, {"policy", name}}.dump(2) : name);
}

void set_switch(const Arguments& arguments, bool on) {
  std::optional<Client> client;
  try {
    (void)client.emplace().status(false);
  } catch (const std::runtime_error& error) {
    // A daemon that keeps crashing must be stoppable too.
    if (geteuid() != 0) throw;
    client.reset();
    OffSwitch(kStatePath).set(!on);
    fmt::print(stderr, "The daemon does not answer ({}), so this holds from its next start.\n",
               error.what());
  }
  if (client) {
    const PasswordAgent agent;
    client->set_enabled(on);
  }
  const char* text = on ? "on" : "off, also after a restart or a reboot, until 'fastdrainctl on'";
  fmt::print("{}\n", arguments.as_json ? json{{"version", 1}, {"enabled", on}}.dump(2)
                                       : fmt::format("FastDrain is {}.", text));
}

void top(const Arguments& arguments) {
  if (arguments.top.interval < 100ms || arguments.top.interval > 1h) {
    throw CLI::ValidationError("--interval", "must be from 100ms to 1h");
  }
  run_top(Client(), {arguments.top.interval, arguments.top.count, arguments.as_json});
}

void stalls(const Arguments& arguments) {
  const json list = Client().list("ListStalls");
  fmt::print("{}", arguments.as_json ? json{{"version", 1}, {"stalls", list}}.dump(2) + "\n"
                                     : stalls_text(list));
}

void trial(const Arguments& arguments) {
  const Duration length = arguments.trial_length;
  if (length < kShortestTrial || length > kLongestTrial)
    throw CLI::ValidationError("--time", "must be from 30s to 24h");
  const std::string& page = arguments.html_path;
  spare_other_kinds(page, kHtmlReport);
  if (!page.empty())
    check(access(std::filesystem::absolute(page).parent_path().c_str(), W_OK),
          "cannot write " + page);
  const PasswordAgent agent;
  const Client client;
  const json state = client.status(false);
  const std::time_t began = std::time(nullptr);
  const auto [phases, complete] = run_trial(client, length);
  json report = trial_report(phases);
  report["complete"] = complete;
  report["date"] = fmt::format("{:%F %R %Z}", fmt::localtime(began));
  report["seconds"] = std::time(nullptr) - began;
  for (const char* key : {"host", "level", "daemon_version"}) report[key] = state.value(key, "");
  for (json& drive : report.at("drives")) {
    for (const json& known : state.at("drives")) {
      if (known.at("name") == drive.at("name")) drive["model"] = known.at("model");
    }
  }
  fmt::print("{}", arguments.as_json ? report.dump(2) + "\n" : trial_text(report));
  if (!page.empty()) replace_file(page, trial_page(report));
  if (!complete) throw std::runtime_error("the trial ended early, and the policy is back");
}

void dump(const Arguments& arguments) {
  const std::string& path = arguments.dump_path;
  spare_other_kinds(path, kDumpFile);
  const std::string text = Client().dump();
  if (text.find("\"steps\"") == std::string::npos)
    fmt::print(stderr,
               "No flood has been paced since the service started, so the dump is empty.\n");
  if (path.empty()) return fmt::print("{}", text);
  replace_file(path, text);
  fmt::print(stderr, "Wrote {}. It holds no names or paths.\n", path);
}

// The command takes over this process, so its signals and exit status are its own.
void hold(const Arguments& arguments) {
  {
    const PasswordAgent agent;
    Client().hold();
  }
  std::vector<char*> argv;
  argv.reserve(arguments.command.size() + 1);
  for (const auto& word : arguments.command) argv.push_back(const_cast<char*>(word.c_str()));
  argv.push_back(nullptr);
  const std::string what = "cannot run " + arguments.command.front();
  check(execvp(argv.front(), argv.data()), what);
}

void doctor(const Arguments& arguments) {
  std::vector<Finding> findings = examine_machine(KernelFiles());
  json state{{"drives", json::array()}, {"mounts", json::array()}};
  try {
    state = Client().status(false);
    add_coverage(state, KernelFiles());
    std::ranges::copy(examine_daemon(state), std::back_inserter(findings));
  } catch (const std::runtime_error& error) {
    findings.push_back({"The daemon does not answer", error.what()});
  }
  json list = json::array();
  json drives = json::array();
  std::string text;
  for (const json& drive : state.at("drives")) {
    drives.push_back({{"name", drive.at("name")}, {"protection", drive.at("protection")}});
    text +=
        fmt::format("{} is {}\n", drive.value("name", ""), protection_text(drive.at("protection")));
  }
  text += mounts_text(state);
  text +=
      fmt::format("{}{}", text.empty() ? "" : "\n", findings.empty() ? "No problems found.\n" : "");
  for (const auto& [problem, fix] : findings) {
    list.push_back({{"problem", problem}, {"fix", fix}});
    text += fmt::format("{}.\n  Fix: {}\n", problem, fix);
  }
  const json report{
      {"version", 1}, {"findings", list}, {"drives", drives}, {"mounts", state.at("mounts")}};
  fmt::print("{}", arguments.as_json ? report.dump(2) + "\n" : text);
  if (!findings.empty()) throw CLI::RuntimeError(1);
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
  add("status", "Show each drive's state and latency, and what pacing gains and costs", status);
  auto* policy =
      add("policy", "Show the policy, or set it until the daemon restarts", show_or_set_policy);
  add_choice_option(*policy, "name", arguments.policy, policy::kPolicyNames, "New policy");

  add("off", "Stop pacing at once, and stay off through restarts and reboots",
      [](const Arguments& given) { set_switch(given, false); });
  add("on", "Undo 'off'", [](const Arguments& given) { set_switch(given, true); });

  auto* live = add("top", "Show the status live", top);
  add_time_option(*live, "--interval", arguments.top.interval, "Between refreshes (1s)");
  live->add_option("--count", arguments.top.count, "Stop after this many")
      ->check(CLI::PositiveNumber);
  add("stalls", "Show who waited lately, who flooded, and what FastDrain did", stalls);
  auto* trying = add("trial", "Turn pacing off and on by turns, and show its gain and cost", trial);
  add_time_option(*trying, "--time", arguments.trial_length, "For how long (5min)");
  trying->add_option("--html", arguments.html_path, "Also write the result as a page with charts");
  add("dump", "Save what the control loop saw and decided in the latest floods, as JSON", dump)
      ->add_option("file", arguments.dump_path, "Where to; by default, standard output");
  add("hold", "Protect a command while it runs: hold -- COMMAND", hold)
      ->fallthrough(false)
      ->positionals_at_end()
      ->add_option("command", arguments.command, "The command and its arguments")
      ->required();
  add("doctor", "Name what is missing or misconfigured, and the fix; exit 1 if anything is",
      doctor);
  add_examples(app, {{"status", "--json"},
                     {"policy", "observe"},
                     {"off", ""},
                     {"on", ""},
                     {"top", "--interval 2s"},
                     {"stalls", ""},
                     {"trial", "--time 10min --html trial.html"},
                     {"dump", "flood.json"},
                     {"hold", "-- pgbench -T 60"},
                     {"doctor", ""}});
}

}  // namespace
}  // namespace fastdrain::ctl

int main(int argc, char** argv) {
  fastdrain::ctl::Arguments arguments;
  return fastdrain::run_program("fastdrainctl", argc, argv,
                                [&](CLI::App& app) { define(app, arguments); });
}
