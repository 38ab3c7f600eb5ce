// fastdrain-bench: the command line.
#include "bench/colocate/comparison.h"
#include "bench/colocate/corun.h"
#include "bench/colocate/matrix/commands.h"
#include "bench/simulate/runs/command.h"
#include "fastdrain/json_files.h"
#include "fastdrain/program.h"

namespace fastdrain::bench {
namespace {

using nlohmann::json;

struct Arguments {
  CorunOptions corun;
  std::vector<std::string> files;
  bool as_json = false;
};

void run_corun(const Arguments& arguments) {
  if (arguments.corun.length < 1s || arguments.corun.length + arguments.corun.lead > 24h) {
    throw CLI::ValidationError("--time", "a run lasts from 1s to 24h");
  }
  const json result = corun(arguments.corun);
  fmt::print("{}",
             arguments.as_json ? result.dump(2) + "\n" : results_table(json::array({result})));
}

json load_result(const std::string& path) {
  try {
    json result = load_versioned(path, 1);
    results_table(json::array({result}));  // so that a missing figure is blamed on its file
    return result;
  } catch (const json::exception& error) {
    throw std::runtime_error(path + " is not a result of 'corun --json': " + error.what());
  }
}

void compare(const Arguments& arguments) {
  json runs = json::array();
  for (const auto& path : arguments.files) runs.push_back(load_result(path));
  fmt::print("{}", arguments.as_json ? json{{"version", 1}, {"runs", runs}}.dump(2) + "\n"
                                     : results_table(runs));
}

void define_corun(CLI::App& command, CorunOptions& options) {
  const CLI::Range per_second(0.0, 10000.0);
  command.add_option("directory", options.directory, "Where to work")
      ->required()
      ->check(CLI::ExistingDirectory);
  command.add_option("--writer", options.writer, "Shell command to repeat; $1 is the round");
  command.add_option("--writer-directory", options.writer_directory, "Run the writer elsewhere")
      ->check(CLI::ExistingDirectory);
  add_time_option(command, "--period", options.period, "Between the starts of two rounds");
  add_choice_option(command, "--victim", options.victim, kVictimNames, "What commits");
  command.add_option("--commits", options.commits_per_second, "Per second")
      ->check(per_second)
      ->capture_default_str();
  command.add_option("--reads", options.reads_per_second, "Per second")
      ->check(per_second)
      ->capture_default_str();
  add_time_option(command, "--time", options.length, "Length of the measurement (45s)");
  add_time_option(command, "--lead", options.lead, "The victim runs alone first, unmeasured (2s)");
  command.add_option("--device", options.device, "Count this device's writes as throughput");
  command.add_option("--label", options.label, "Names the result");
  command.add_option("--seed", options.seed, "For the arrival times")->capture_default_str();
}

void define(CLI::App& app, Arguments& arguments) {
  app.description(
      "Measures what a bulk writer does to an application on the same drive, and simulates "
      "drives.");
  app.footer(
      "Example: fastdrain-bench colocate --guest --workload db-update --arm vanilla,pace --seeds "
      "1");
  app.require_subcommand(1);
  const auto add = [&](const char* name, const char* help, void (*run)(const Arguments&)) {
    auto* command = app.add_subcommand(name, help)->callback([&, run] { run(arguments); });
    command->add_flag("--json", arguments.as_json, "Print JSON");
    return command;
  };
  add_colocate_commands(app);
  simulate::add_simulate_command(app);
  define_corun(*add("corun", "Run a victim beside a writer, once", run_corun), arguments.corun);
  add("compare", "Set results side by side", compare)
      ->add_option("files", arguments.files, "Results of 'corun --json'")
      ->required();
}

}  // namespace
}  // namespace fastdrain::bench

int main(int argc, char** argv) {
  fastdrain::bench::Arguments arguments;
  return fastdrain::run_program("fastdrain-bench", argc, argv,
                                [&](CLI::App& app) { define(app, arguments); });
}
