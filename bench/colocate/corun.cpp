#include "bench/colocate/commands.h"
#include "bench/colocate/machine/counters.h"
#include "bench/colocate/matrix/side_by_side.h"
#include "bench/colocate/workloads/log.h"
#include "bench/process/interruption.h"
#include "bench/process/scratch.h"
#include "bench/report/table.h"
#include "fastdrain/json_files.h"
#include "fastdrain/names.h"
#include "fastdrain/program.h"

namespace fastdrain::bench {
namespace {

using nlohmann::json;

constexpr Duration kProgressInterval = 5s;
constexpr Names<size_t, 2> kVictimNames{{"sqlite", "log"}};

struct CorunArguments {
  Setup setup;
  size_t victim = 0;
  CommitMethod commit = CommitMethod::kFdatasync;
  std::optional<Duration> settle;
  std::string writer_directory;
  std::string label = "run";
  std::vector<std::string> files;
  bool as_json = false;
};

// With several runs, each is set against the first.
std::string results_table(const json& runs) {
  Table table{{""}};
  for (const json& run : runs) table.header.push_back(value_at<std::string>(run, "label"));
  const auto add = [&](const char* title, const char* path, int digits, double factor,
                       bool judged) {
    std::vector<std::string> figures{title};
    std::vector<std::string> changes{"  against the first column"};
    const json::json_pointer key(path);
    const auto figure_of = [&](const json& run) {
      return value_at<double>(run.at(key.parent_pointer()), key.back());
    };
    const double first = figure_of(runs.front());
    for (const json& run : runs) {
      const double figure = figure_of(run);
      figures.push_back(fmt::format("{:.{}f}", figure * factor, digits));
      changes.push_back(fmt::format("{:+.1f} %", 100 * (figure / first - 1)));
    }
    table.rows.push_back(figures);
    if (judged && runs.size() > 1 && first != 0) table.rows.push_back(changes);
  };
  add("commit p50, ms", "/commit/p50_ms", 1, 1, false);
  add("commit p99, ms", "/commit/p99_ms", 1, 1, true);
  add("read p50, ms", "/read/p50_ms", 2, 1, false);
  add("read p99, ms", "/read/p99_ms", 2, 1, false);
  add("durable throughput, MB/s", "/durable_mb_per_s", 1, 1, true);
  add("CPU busy, %", "/cpu_busy", 0, 100, false);
  return table_text(table);
}

void corun(const CorunArguments& arguments) {
  Setup setup = arguments.setup;
  setup.workload.server = kVictimNames(arguments.victim);
  if (arguments.commit != CommitMethod::kFdatasync) {
    if (setup.workload.server != "log")
      throw CLI::ValidationError("--commit-by", "it needs '--victim log'");
    setup.workload.commit = kCommitMethodNames(arguments.commit);
  }
  const Conditions& conditions = setup.conditions;
  if (conditions.time < 1s || conditions.time + conditions.lead > 24h)
    throw CLI::ValidationError("--time", "a run lasts from 1s to 24h");
  Interruption::catch_signals();
  const Scratch home(conditions.directory);
  const Scratch output(arguments.writer_directory.empty() ? conditions.directory
                                                          : arguments.writer_directory);
  const std::string device =
      block_device_of(conditions.device.empty() ? output.path().string() : conditions.device);
  const auto victim = create_application(setup.workload, {home.path(), home.path()});
  victim->start("");
  const Outcome outcome = run_side_by_side(
      setup, *victim, {.words = {}, .directory = output.path()}, device, kProgressInterval,
      [&](Duration at) {
        if (at == 0s) return;
        fmt::print(stderr, "{}: {} of {} s\n", arguments.label, at / 1s, conditions.time / 1s);
      });
  json result{{"version", 1},
              {"label", arguments.label},
              {"seconds", to_seconds(conditions.time)},
              {"commit", describe_latencies(outcome.answers.latencies)},
              {"durable_mb_per_s", outcome.written.value / 1e6},
              {"cpu_busy", outcome.cpu_busy}};
  if (arguments.settle) {
    const auto& latencies = outcome.answers.latencies;
    const auto early =
        std::ranges::lower_bound(outcome.due, *arguments.settle) - outcome.due.begin();
    result["settled_commit"] = describe_latencies({latencies.begin() + early, latencies.end()});
  }
  for (const auto& [name, times] : outcome.answers.others) result[name] = describe_latencies(times);
  fmt::print("{}",
             arguments.as_json ? result.dump(2) + "\n" : results_table(json::array({result})));
}

json load_result(const std::string& path) {
  try {
    json result = load_versioned(path, 1);
    results_table(json::array({result}));  // so that a missing figure is blamed on its file
    return result;
  } catch (const json::exception& error) {
    throw std::runtime_error(path + " is not a result of 'corun --json': " + fault_in_words(error));
  }
}

void compare(const CorunArguments& arguments) {
  json runs = json::array();
  for (const auto& path : arguments.files) runs.push_back(load_result(path));
  fmt::print("{}", arguments.as_json ? json{{"version", 1}, {"runs", runs}}.dump(2) + "\n"
                                     : results_table(runs));
}

void define_corun(CLI::App& command, CorunArguments& arguments) {
  auto& [workload, writer, arm, conditions, seed] = arguments.setup;
  workload.rate = 50;
  workload.reads = 200;
  conditions.lead = 2s;
  const CLI::Range per_second(0.0, 10000.0);
  command.add_option("directory", conditions.directory, "Where to work")
      ->required()
      ->check(CLI::ExistingDirectory);
  command.add_option("--writer", writer.command, "Shell command to repeat; $1 is the round");
  command.add_option("--writer-directory", arguments.writer_directory, "Run the writer elsewhere")
      ->check(CLI::ExistingDirectory);
  add_time_option(command, "--period", writer.period, "Between the starts of two rounds");
  add_choice_option(command, "--victim", arguments.victim, kVictimNames, "What commits");
  add_choice_option(command, "--commit-by", arguments.commit, kCommitMethodNames,
                    "How the log commits");
  command.add_option("--commits", workload.rate, "Per second")
      ->check(per_second)
      ->capture_default_str();
  add_size_option(command, "--commit-size", workload.object, "Of each record of the log (4K)");
  command.add_option("--reads", workload.reads, "Per second")
      ->check(per_second)
      ->capture_default_str();
  add_time_option(command, "--time", conditions.time, "Length of the measurement (45s)");
  add_time_option(command, "--lead", conditions.lead,
                  "The victim runs alone first, unmeasured (2s)");
  add_time_option(command, "--settle", arguments.settle,
                  "With --json, also report the commits from this time on");
  command.add_option("--device", conditions.device, "Count this device's writes as throughput");
  command.add_option("--label", arguments.label, "Names the result");
  command.add_option("--seed", seed, "For the arrival times")->capture_default_str();
}

}  // namespace

void add_corun_commands(CLI::App& app) {
  const auto arguments = std::make_shared<CorunArguments>();
  const auto add = [&](const char* name, const char* help, void (*run)(const CorunArguments&)) {
    auto* command = app.add_subcommand(name, help)->callback([arguments, run] { run(*arguments); });
    command->add_flag("--json", arguments->as_json, "Print JSON");
    return command;
  };
  define_corun(*add("corun", "Run a victim beside a writer, once", corun), *arguments);
  add("compare", "Set results side by side", compare)
      ->add_option("files", arguments->files, "Results of 'corun --json'")
      ->required();
}

}  // namespace fastdrain::bench
