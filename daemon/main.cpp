// fastdraind: the command line.
#include "daemon/daemon.h"
#include "daemon/runtime/paths.h"
#include "fastdrain/program.h"

namespace fastdrain {
namespace {

struct Arguments {
  ConfigSource config;
  std::string state_path = kStatePath;
  std::vector<std::string> profiles;
  bool check_only = false;
  bool clean_up = false;
  bool guard = false;
};

void check_config(const ConfigSource& source) {
  const LoadedConfig loaded = load_config(source);
  warn_of_ignored_files(loaded);
  for (const auto& file : loaded.files) fmt::print("# Read {}\n", printable(file));
  fmt::print("{}", to_toml(loaded.config));
  const KernelFiles files;
  for (const Unmatched& entry : match_config(files, loaded.config, scan_topology(files)).unmatched)
    warn("{}", entry.text());
}

// The module needs none: it undoes its settings when the daemon's descriptor closes.
void clean_up(const ConfigSource& source, const std::string& state_path) {
  const OwnedFd lock = try_daemon_lock();
  if (!lock) return log("a daemon is running, so there is nothing to clean up");
  Guard::restore(KernelFiles());
  try {
    unlink(load_config(source).config.metrics_file.c_str());
  } catch (const std::runtime_error&) {
    // The daemon has reported the bad config already, and ran with this one.
    const LastGoodConfig last_good(source, beside_state(state_path, kLastGoodConfigName));
    if (const auto config = last_good.recall()) unlink(config->metrics_file.c_str());
  }
}

void run(const Arguments& arguments) {
  if (arguments.guard) return Guard::run(KernelFiles());
  if (arguments.check_only) return check_config(arguments.config);
  if (arguments.clean_up) return clean_up(arguments.config, arguments.state_path);
  Daemon(arguments.config, arguments.state_path, arguments.profiles).run();
  std::_Exit(0);  // other threads may still be using what exit() would destroy
}

void define(CLI::App& app, Arguments& arguments) {
  app.description("Paces bulk I/O so that fsync and small reads on the same drive stay fast.");
  app.footer("Example: insmod fastdrain.ko; fastdraind");
  ConfigSource& config = arguments.config;
  app.add_option(
      "--config", config.path,
      fmt::format("A TOML file, or a directory to read instead of {}", kConfigDirectory));
  add_choice_option(app, "--policy", config.policy, policy::kPolicyNames, "Policy");
  app.add_flag("--no-hints", config.no_hints, "Treat every drive as a stock drive");
  app.add_option("--state", arguments.state_path, "Where to keep what is learned of the drives")
      ->capture_default_str();
  app.add_option("--profile", arguments.profiles, "Start from this result of fastdrain-profile");
  app.add_flag("--check-config", arguments.check_only, "Print the settings in effect, and exit");
  app.add_flag("--clean-up", arguments.clean_up, "Undo what a killed daemon left, and exit");
  app.add_flag(kGuardFlag, arguments.guard)->group("");  // hidden: the daemon starts it
  app.callback([&] { run(arguments); });
}

}  // namespace
}  // namespace fastdrain

int main(int argc, char** argv) {
  fastdrain::Arguments arguments;
  return fastdrain::run_program("fastdraind", argc, argv,
                                [&](CLI::App& app) { define(app, arguments); });
}
