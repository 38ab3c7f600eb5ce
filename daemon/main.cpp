// fastdraind: the command line.
#include "daemon/daemon.h"
#include "fastdrain/program.h"

namespace fastdrain {
namespace {

struct Arguments {
  std::string config_path;
  std::optional<policy::Policy> policy;
  bool no_hints = false;
  bool check_only = false;
  bool guard = false;
};

void run(const Arguments& arguments) {
  if (arguments.guard) return Guard::run(KernelFiles());
  const bool named = !arguments.config_path.empty();
  const std::string path = named ? arguments.config_path : kDefaultConfigPath;
  Config config;
  if (named || std::filesystem::exists(path)) config = parse_config(read_file(path), path);
  config.settings.policy = arguments.policy.value_or(config.settings.policy);
  config.hints = config.hints && !arguments.no_hints;
  if (arguments.check_only) return fmt::print("{}", to_toml(config));
  Daemon(config).run();
}

void define(CLI::App& app, Arguments& arguments) {
  app.description("Paces bulk writeback so that commits and reads on the same drive stay fast.");
  app.footer("Example: insmod fastdrain.ko; fastdraind");
  app.add_option("--config", arguments.config_path,
                 fmt::format("TOML file to read instead of {}", kDefaultConfigPath));
  add_choice_option(app, "--policy", arguments.policy, policy::kPolicyNames, "Policy");
  app.add_flag("--no-hints", arguments.no_hints, "Treat every drive as a stock drive");
  app.add_flag("--check-config", arguments.check_only, "Print the settings in effect, and exit");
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
