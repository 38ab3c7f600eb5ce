#include "bench/simulate/command.h"

#include <thread>

#include "bench/simulate/outcome.h"
#include "bench/simulate/run.h"
#include "bench/trace/input/read_options.h"
#include "fastdrain/json_files.h"
#include "fastdrain/outputs.h"
#include "fastdrain/progress_bar.h"
#include "nvme-emu/devices/spec_file.h"
#include "nvme-emu/state/q_table_file.h"

namespace fastdrain::simulate {
namespace {

namespace fs = std::filesystem;
using nlohmann::json;

// Each list is a dimension of the sweep.
struct Request {
  std::vector<std::string> drives{"table1"};
  std::vector<std::vector<std::string>> traces;
  std::vector<Workload> workloads;
  std::vector<double> localities;
  std::vector<double> fills;
  std::vector<flash::Firmware> firmwares;
  std::vector<flash::Collection> collections;
  std::vector<flash::SlcPolicyKind> policies;
  std::vector<uint64_t> seeds;

  Run base;
  std::string q_table;
  std::string save_q_table;
  std::vector<Workload> pretraining;
  std::string html;
  unsigned jobs = std::thread::hardware_concurrency();
  bool as_json = false;
};

// Replaces each run with one for each value. With no values, they stay as they are.
template <typename Value, typename Set>
void vary(std::vector<Run>& runs, const std::vector<Value>& values, Set set) {
  if (values.empty()) return;
  for (const Run& run : std::exchange(runs, {})) {
    for (const Value& value : values) set(runs.emplace_back(run), value);
  }
}

std::vector<Run> plan(const Request& request) {
  std::vector<Load> loads(request.traces.size() + request.workloads.size(), request.base.load);
  auto load = loads.begin();
  for (const auto& files : request.traces) load++->files = files;
  for (const Workload workload : request.workloads) load++->workload = workload;
  if (loads.empty()) throw CLI::RequiredError("--trace or --workload");
  std::vector<devices::Model> drives;
  std::ranges::transform(request.drives, std::back_inserter(drives), emu::load_drive);
  for (const devices::Model& drive : drives) {
    if (!drive.is_flash()) {
      throw std::runtime_error("the simulator has flash only; 'fastdrain-emu up' can run " +
                               drive.name);
    }
  }

  std::vector<Run> runs{request.base};
  vary(runs, loads, [](Run& run, const Load& value) { run.load = value; });
  vary(runs, request.localities, [](Run& run, double value) { run.load.locality = value; });
  vary(runs, drives, [](Run& run, const devices::Model& value) {
    run.drive = static_cast<const flash::DriveSpec&>(value);
    run.noise = value.noise;
  });
  vary(runs, request.fills, [](Run& run, double value) { run.start.fill = value; });
  vary(runs, request.firmwares, [](Run& run, auto value) { run.drive.firmware = value; });
  vary(runs, request.collections, [](Run& run, auto value) { run.drive.collection = value; });
  vary(runs, request.policies, [](Run& run, auto value) { run.drive.slc.policy = value; });
  vary(runs, request.seeds, [](Run& run, uint64_t value) { run.start.seed = value; });
  return runs;
}

// Before the work, which may be long.
void check_files(const Request& request, size_t runs) {
  const bool read_again =
      runs > request.traces.size() + request.workloads.size() || request.base.repeat > 1;
  for (const auto& files : request.traces) {
    for (const std::string& file : files) {
      std::error_code absent;
      if (read_again && (file == "-" || fs::is_fifo(file, absent)))
        throw CLI::ValidationError("--trace", "a pipe can be read only once; save it to a file");
      for (const std::string& output : {request.html, request.save_q_table}) {
        if (fs::equivalent(file == "-" ? "/dev/stdin" : file, output, absent))
          throw std::runtime_error(output + " is the trace itself; name another file");
      }
    }
  }
  for (const std::string& output : {request.html, request.save_q_table}) {
    if (output.empty()) continue;
    check(access(fs::absolute(output).parent_path().c_str(), W_OK), "cannot write " + output);
  }
  if (!request.html.empty() && request.html == request.save_q_table)
    throw std::runtime_error("--html and --save-q-table name the same file");
  spare_other_kinds(request.html, kHtmlReport);
  spare_other_kinds(request.save_q_table, kQTableFile);
}

void check_options(const Request& request, const std::vector<Run>& runs) {
  const bool learns = std::ranges::any_of(runs, [](const Run& run) {
    return run.drive.slc.policy == flash::SlcPolicyKind::kQLearning;
  });
  if (!learns && !(request.q_table + request.save_q_table).empty())
    throw CLI::ValidationError("a Q-table needs --policy q-learning");
  if (!learns && !request.pretraining.empty())
    throw CLI::ValidationError("--pretrain needs --policy q-learning");
  if (!request.save_q_table.empty() && runs.size() > 1)
    throw CLI::ValidationError(
        "--save-q-table takes one run; use --pretrain to learn from several");
  if (request.base.start.age > 0 && request.fills.empty())
    throw CLI::ValidationError("--age overwrites what --fill put there, and needs it");
  for (const Run& run : runs) {
    if (!run.load.locality) continue;
    if (!run.load.workload || run.load.workload == Workload::kSequential)
      throw CLI::ValidationError("--locality", "a trace or a sequential load has its own");
    if (*run.load.locality < kHotSpace || *run.load.locality >= 1)
      throw CLI::ValidationError("--locality", "it is from 20%, which is even, to below 100%");
  }
}

void run_command(const Request& request) {
  std::vector<Run> runs = plan(request);
  check_options(request, runs);
  check_files(request, runs.size());
  ProgressBar bar;
  const auto showing = [&](const char* label) {
    return [&bar, label](double share) { bar.show(label, std::lround(share * 1e6), 1'000'000); };
  };
  flash::QTable table =
      request.q_table.empty() ? flash::QTable{} : emu::load_q_table(request.q_table);
  pretrain(table, runs[0], request.pretraining, showing("Training"));
  for (Run& run : runs) run.start.q_table = &table;

  const std::vector<json> results =
      runs.size() == 1 ? std::vector{simulate(runs[0], showing("Simulating"), &table)}
                       : simulate_all(runs, request.jobs, showing("Simulating"));
  bar.clear();
  for (const std::string& line : notices(results)) fmt::print(stderr, "{}\n", line);
  const json all = results.size() == 1 ? results[0] : json{{"version", 1}, {"runs", results}};
  fmt::print("{}", request.as_json ? to_text(all, 2) + "\n" : outcome_text(results));
  if (!request.save_q_table.empty()) emu::save_q_table(request.save_q_table, table);
  if (!request.html.empty()) replace_file(request.html, outcome_html(results));
}

template <typename Value, typename EnumNames>
CLI::Option* add_choices(CLI::App& command, const std::string& name, std::vector<Value>& values,
                         const EnumNames& names) {
  const auto parse = [names](const std::string& text) { return names.parse(trace::lower(text)); };
  return add_list_option(command, name, values, parse, names.choices());
}

void define_sweep(CLI::App& command, Request& request) {
  command.add_option("--drive", request.drives, "A list, each a preset or a TOML drive model")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->capture_default_str();
  command.add_option("--trace", request.traces,
                     "The files of a trace, or - for stdin. May be repeated.");
  add_choices(command, "--workload", request.workloads, kWorkloadNames);
  add_choices(command, "--policy", request.policies, flash::kSlcPolicyNames);
  add_choices(command, "--gc", request.collections, flash::kCollectionNames);
  add_choices(command, "--firmware", request.firmwares, flash::kFirmwareNames);
  add_list_option(command, "--fill", request.fills, parse_share,
                  "a share that holds data at the start, such as 0.8 or 80%");
  add_list_option(command, "--locality", request.localities, parse_share,
                  "the share of a workload's small requests in a fifth of its addresses");
  command.add_option("--seed", request.seeds, "A list of seeds")
      ->delimiter(',')
      ->allow_extra_args(false);
}

}  // namespace

void add_simulate_command(CLI::App& app) {
  const auto request = std::make_shared<Request>();
  Run& base = request->base;
  CLI::App& command =
      *app.add_subcommand("simulate", "Run traces or generated workloads on a model of a drive");
  command.footer(
      "Lists are swept in every combination.\n"
      "Example: fastdrain-bench simulate --drive rl-qlc --workload oltp --policy dwa,q-learning");
  command.callback([request] { run_command(*request); });
  define_sweep(command, *request);
  command.add_option("--age", base.start.age, "Overwrite the fill at random so many times first")
      ->check(CLI::Range(0.0, 100.0));
  add_size_option(command, "--size", base.load.size, "How much a generated workload moves");
  command.add_option("--repeat", base.repeat, "Play the load so many times")
      ->check(CLI::Range(1, 1'000'000));
  command.add_flag("--flat-out", base.flat_out, "In place of the trace's times");
  command.add_option("--depth", base.depth, "Requests in flight when flat out")
      ->check(CLI::Range(1, 65536))
      ->capture_default_str();
  command.add_option("--q-table", request->q_table, "Start q-learning from this table");
  add_choices(command, "--pretrain", request->pretraining, kWorkloadNames)
      ->description("Generated workloads on which q-learning trains first");
  command.add_option("--save-q-table", request->save_q_table, "Write what it has learned");
  command.add_option("--jobs", request->jobs, "Runs at a time; one for each core by default")
      ->check(CLI::Range(1, 4096));
  command.add_option("--html", request->html, "Also write a report with charts");
  command.add_flag("--json", request->as_json, "Print JSON");
  trace::add_read_options(command, base.load.reading);
}

}  // namespace fastdrain::simulate
