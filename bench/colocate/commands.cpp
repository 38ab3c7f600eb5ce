#include "bench/colocate/commands.h"

#include <fmt/ranges.h>

#include <thread>

#include "bench/colocate/matrix/guests.h"
#include "bench/colocate/matrix/matrix.h"
#include "bench/colocate/matrix/report.h"
#include "bench/colocate/matrix/summary.h"
#include "bench/colocate/share.h"
#include "fastdrain/json_files.h"
#include "fastdrain/names.h"
#include "fastdrain/outputs.h"
#include "fastdrain/program.h"

namespace fastdrain::bench {
namespace {

using nlohmann::json;

struct ColocateArguments {
  MatrixOptions matrix;
  std::string directory;
  std::string device;
  std::string scenario;
  std::vector<std::string> workloads;
  std::vector<std::string> writers;
  std::vector<std::string> arms;
  std::optional<int> seeds;
  std::optional<Duration> time;
  std::optional<Bytes> round;
  std::optional<Bytes> drive_rate;
  std::optional<std::string> drive;
  std::optional<std::string> file_system;
  bool guest = false;
  bool list = false;
  bool check = false;
  bool share = false;
  bool as_json = false;
};

struct ReportArguments {
  std::string results;
  std::string html;
  bool as_json = false;
};

template <typename Definition>
void choose(Catalogue<Definition>& catalogue, const std::vector<std::string>& names,
            const char* flag) {
  if (!names.empty()) catalogue.chosen.clear();
  for (const auto& name : names) {
    if (catalogue.find(name) == nullptr) {
      throw CLI::ValidationError(flag,
                                 fmt::format("'{}' is not one of {}", name, catalogue.names()));
    }
    add_once(catalogue.chosen, name);
  }
}

Scenario scenario_from(const ColocateArguments& arguments) {
  const std::string& path = arguments.scenario;
  Scenario scenario = parse_scenario(!path.empty()     ? read_file(path)
                                     : arguments.share ? kSharedScenario
                                                       : "",
                                     path);
  choose(scenario.workloads, arguments.workloads, "--workload");
  choose(scenario.writers, arguments.writers, "--writer");
  choose(scenario.arms, arguments.arms, "--arm");
  scenario.seeds = arguments.seeds.value_or(scenario.seeds);
  Conditions& conditions = scenario.conditions;
  conditions.directory = arguments.directory;
  conditions.device = arguments.device;
  conditions.time = arguments.time.value_or(conditions.time);
  conditions.round = arguments.round.value_or(conditions.round);
  conditions.drive = arguments.drive.value_or(conditions.drive);
  if (const auto& kind = arguments.file_system)
    conditions.file_system = *kind == "ext4" ? "" : *kind;
  if (arguments.drive_rate) conditions.drive_rate = *arguments.drive_rate / 1s;
  if (conditions.time < kShortestRun || conditions.time > kLongestRun) {
    throw CLI::ValidationError("--time", "a run lasts from 1s to 1h");
  }
  for (const auto& [flag, size, least] : {std::tuple("--round", arguments.round, 8_MiB),
                                          {"--drive-rate", arguments.drive_rate, 1_MiB}}) {
    if (size && (*size < least || *size > 1024_GiB)) {
      throw CLI::ValidationError(flag, "must be from " + to_string(least) + " to 1 TiB");
    }
  }
  return scenario;
}

void print_summary(const json& summary, bool as_json) {
  fmt::print("{}", as_json ? to_text(summary) + "\n" : terminal_report(summary));
}

void print_plan(const json& plan, bool as_json) {
  if (as_json) return fmt::print("{}\n", to_text(plan, 2));
  for (const auto& [title, key] :
       {std::pair{"Workloads", "workloads"}, {"Writers", "writers"}, {"Arms", "arms"}})
    fmt::print("{}: {}\n", title, fmt::join(plan[key].get<std::vector<std::string>>(), ", "));
  fmt::print("The scenario is valid. Runs: {}, which take {:.1f} min without their preparation.\n",
             plan["runs"].dump(), plan["seconds"].get<double>() / 60);
}

void colocate(const ColocateArguments& arguments) {
  if (arguments.list) return fmt::print("{}", built_in_scenario());
  const Scenario scenario = scenario_from(arguments);
  if (arguments.check) return print_plan(check_matrix(scenario), arguments.as_json);
  if (!arguments.guest && arguments.directory.empty()) {
    throw CLI::ValidationError("name a directory on the drive to test, or pass --guest");
  }
  const json summary = run_matrix(scenario, arguments.matrix);
  if (!arguments.share) return print_summary(summary, arguments.as_json);
  fmt::print(stderr, "{}", terminal_report(summary));
  fmt::print("{}\n", shareable(summary).dump(2));
}

void report_again(const ReportArguments& arguments) {
  spare_other_kinds(arguments.html, kHtmlReport);
  try {
    const json stored = load_versioned(arguments.results, 1);
    for (const json& run : stored.at("runs")) check_run(run);
    const json summary = summarise(stored.at("runs"), stored.at("skipped"));
    if (!arguments.html.empty()) replace_file_durably(arguments.html, html_report(summary));
    print_summary(summary, arguments.as_json);
  } catch (const json::exception& error) {
    throw std::runtime_error(arguments.results +
                             " is not a results.json of 'colocate': " + fault_in_words(error));
  }
}

void define_colocate(CLI::App& command, ColocateArguments& arguments) {
  command.footer(
      "Example: fastdrain-bench colocate /srv --workload postgresql --arm alone,vanilla,pace");
  auto* guest =
      command.add_flag("--guest", arguments.guest, "Use the emulated drive; needs no root");
  command.add_option("directory", arguments.directory, "Or work here, on your own drive")
      ->check(CLI::ExistingDirectory)
      ->excludes(guest);
  command.add_option("--scenario", arguments.scenario, "A TOML file that changes the built-in one");
  command.add_flag("--list", arguments.list, "Print the built-in scenario, and exit");
  command.add_flag("--check", arguments.check, "Check the scenario, say what would run, and exit");
  const auto add_names = [&](const char* flag, std::vector<std::string>& names) {
    command.add_option(flag, names, "Only these, joined by commas")
        ->delimiter(',')
        ->allow_extra_args(false);
  };
  add_names("--workload", arguments.workloads);
  add_names("--writer", arguments.writers);
  add_names("--arm", arguments.arms);
  command.add_option("--seeds", arguments.seeds, "Runs of each (3)")
      ->check(CLI::Range(1, kMostSeeds));
  add_time_option(command, "--time", arguments.time, "Length of a run (45s)");
  add_size_option(command, "--round", arguments.round,
                  "What the writer writes at a time (3/16 of memory)");
  add_size_option(command, "--drive-rate", arguments.drive_rate,
                  "What the drive sustains in a second, for io-max and io-cost");
  command
      .add_option("--drive", arguments.drive,
                  "A preset or a TOML model (table1-32nd, a scaled-down drive)")
      ->needs(guest);
  command.add_option("--file-system", arguments.file_system, "On the emulated drive (ext4)")
      ->check(CLI::IsMember({"ext4", "xfs"}))
      ->needs(guest);
  arguments.matrix.jobs = std::clamp(std::thread::hardware_concurrency(), 1U, 4U);
  command.add_option("--jobs", arguments.matrix.jobs, "Guests at a time, of about 2 GiB each")
      ->check(CLI::Range(1, 256))
      ->capture_default_str()
      ->needs(guest);
  command
      .add_option("--device", arguments.device,
                  "The drive under the directory, if a volume hides it")
      ->excludes(guest);
  command.add_option("--module", arguments.matrix.module, "fastdrain.ko, if it is not installed")
      ->check(CLI::ExistingFile)
      ->excludes(guest);
  command.add_option("--output", arguments.matrix.output, "Directory for the results")
      ->capture_default_str();
  command.add_flag("--again", arguments.matrix.again,
                   "Repeat the runs that the output holds already");
  command.add_flag("--json", arguments.as_json, "Print JSON");
  command
      .add_flag("--share", arguments.share, "Make a short run, and print JSON with nothing private")
      ->excludes(guest);
}

}  // namespace

void add_colocate_commands(CLI::App& app) {
  const auto arguments = std::make_shared<ColocateArguments>();
  define_colocate(*app.add_subcommand("colocate", "Compare FastDrain and its peers on real servers")
                       ->callback([arguments] { colocate(*arguments); }),
                  *arguments);

  const auto stored = std::make_shared<ReportArguments>();
  auto* report =
      app.add_subcommand("report", "Show the results of 'colocate' again")->callback([stored] {
        report_again(*stored);
      });
  report->add_option("file", stored->results, "Its results.json")->required();
  report->add_option("--html", stored->html, "Also write the page to this file");
  report->add_flag("--json", stored->as_json, "Print JSON");

  const auto setups = std::make_shared<std::vector<std::string>>();
  app.add_subcommand(kInGuestCommand)
      ->group("")  // hidden
      ->callback([setups] { serve_host(*setups); })
      ->add_option("setups", *setups)
      ->required();
}

}  // namespace fastdrain::bench
