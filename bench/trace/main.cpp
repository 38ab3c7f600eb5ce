// fastdrain-trace: the command line.
#include "bench/trace/commands.h"
#include "bench/trace/input/read_options.h"

namespace fastdrain::trace {
namespace {

void define_input(CLI::App& command, Arguments& arguments,
                  const char* help = "Traces, or - for stdin") {
  command.add_option("files", arguments.files, help)->required();
  add_read_options(command, arguments.read);
}

void define_cache(CLI::App& command, CacheOptions& options) {
  const auto size = [](const std::string& text) {
    const auto bytes = parse_bytes(text);
    return bytes > Bytes{} ? bytes : std::nullopt;
  };
  const auto policy = [](const std::string& text) { return kCachePolicyNames.parse(lower(text)); };
  add_list_option(command, "--sizes", options.sizes, size, "a size such as 64M");
  add_list_option(command, "--policy", options.policies, policy, kCachePolicyNames.choices());
  const auto block = [](const std::string& text) {
    const auto bytes = parse_bytes(text);
    return bytes >= kSector && bytes <= 1_GiB ? bytes : std::nullopt;
  };
  add_parsed_option(command, "--block", options.block, block, "a size from 512 to 1G",
                    "What a block trace is cached in (4K)")
      ->type_name("SIZE");
  command.add_flag("--count-writes", options.count_writes, "Rate writes as well as reads");
}

void define_record(CLI::App& command, Arguments& arguments) {
  RecordOptions& options = arguments.record;
  command.add_option("-o,--output", options.output, "The trace")->required();
  command.add_flag("--force", arguments.force, "Replace it if it exists");
  auto* program = command.add_option("command", options.command,
                                     "After --. With --drive or --cgroup, it only sets the time.");
  auto* drive = command.add_option("--drive", options.drive, "All I/O of this block device");
  command.add_option("--cgroup", options.cgroup, "All I/O of this cgroup and those below it")
      ->excludes(drive);
  add_time_option(command, "--time", options.length, "In place of waiting for Ctrl-C")
      ->excludes(program);
  add_choice_option(command, "--level", options.level, kLevelNames, "Only one of");
  command.parse_complete_callback([&] {
    if (options.command.empty() && options.drive.empty() && options.cgroup.empty())
      throw CLI::RequiredError("A command, --drive or --cgroup");
  });
}

void define_replay(CLI::App& command, Arguments& arguments) {
  ReplayOptions& options = arguments.replay;
  command.add_option("--target", options.target.path, "The file or device to overwrite")
      ->required();
  add_size_option(command, "--size", options.target.size,
                  "How much of it to use; 1G for a new file");
  command.add_flag("--force", arguments.force, "Even if it is mounted or holds data");
  command.add_flag("--read-only", options.target.read_only, "Only the reads, which harms no data");
  auto* flat_out =
      command.add_flag("--flat-out", options.flat_out, "In place of the recorded timing");
  command.add_option("--speed", options.speed, "2 is twice as fast as recorded")
      ->check(CLI::Range(1e-3, 1e6))
      ->excludes(flat_out);
  command.add_option("--depth", options.depth, "The most requests in flight")
      ->check(CLI::Range(1, 4096))
      ->capture_default_str();
}

void define(CLI::App& app, Arguments& arguments) {
  app.description("Tells what a workload does to storage.");
  app.footer("Example: fastdrain-trace analyze hm_0.csv.gz --html report.html");
  app.require_subcommand(1);
  const auto add = [&](const char* name, const char* help,
                       void (*run)(const Arguments&)) -> CLI::App& {
    auto* command = app.add_subcommand(name, help)->callback([&, run] { run(arguments); });
    command->add_flag("--json", arguments.as_json, "Print JSON");
    return *command;
  };
  CLI::App& analyze = add("analyze", "Characterise a trace or a directory tree", run_analyze);
  define_input(analyze, arguments, "Traces, - for stdin, or directories");
  CLI::App& compare = add("compare", "Set several traces side by side", run_compare);
  define_input(compare, arguments, "Two traces or more");
  compare.get_option("files")->expected(2, -1);
  CLI::App& cache = add("cache", "Hit ratios by cache size and policy", run_cache);
  define_input(cache, arguments);
  define_cache(cache, arguments.cache);
  for (CLI::App* command : {&analyze, &compare, &cache})
    command->add_option("--html", arguments.output, "Also write a report with charts");

  CLI::App& convert = add("convert", "Write a trace in another format", run_convert);
  define_input(convert, arguments);
  add_choice_option(convert, "--to", arguments.to, kExportNames, "By default the first of");
  convert.add_option("-o,--output", arguments.output, "In place of stdout");
  convert.add_flag("--force", arguments.force, "Replace it if it exists");

  define_record(add("record", "Record a command, a cgroup or a drive", run_record), arguments);
  CLI::App& replay = add("replay", "Play a trace onto a file or a device", run_replay);
  define_input(replay, arguments);
  define_replay(replay, arguments);
  add_examples(app, {{"analyze", "hm_0.csv.gz --html report.html"},
                     {"compare", "control.csv forza.csv --html games.html"},
                     {"cache", "hm_0.csv.gz --sizes 64M,1G --policy lru,s3-fifo"},
                     {"convert", "hm_0.csv.gz --to fio -o hm_0.iolog"},
                     {"record", "-o build.trace -- sh -c 'make && sync'"},
                     {"replay", "hm_0.csv.gz --target /scratch/new.img --flat-out"}});
}

}  // namespace
}  // namespace fastdrain::trace

int main(int argc, char** argv) {
  fastdrain::trace::Arguments arguments;
  return fastdrain::run_program("fastdrain-trace", argc, argv,
                                [&](CLI::App& app) { fastdrain::trace::define(app, arguments); });
}
