// fastdrain-profile: the command line.
#include "bench/profile/commands.h"
#include "fastdrain/program.h"

namespace fastdrain::profile {
namespace {

// FIRST:LAST:STEP, joined by commas.
std::optional<std::vector<SizeRange>> parse_ranges(const std::string& text) {
  std::vector<SizeRange> ranges;
  for (const std::string& range : CLI::detail::split(text, ',')) {
    std::vector<Bytes> sizes;
    for (const std::string& size : CLI::detail::split(range, ':'))
      sizes.push_back(parse_bytes(size).value_or(Bytes{}));
    if (sizes.size() != 3) return std::nullopt;
    ranges.push_back({sizes[0], sizes[1], sizes[2]});
    if (!ranges.back().possible()) return std::nullopt;
  }
  return ranges;
}

auto whole_number(int least) {
  return [least](const std::string& text) {
    int value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    const bool valid = error == std::errc() && *end == '\0' && value >= least && value <= 1'000'000;
    return valid ? std::optional(value) : std::nullopt;
  };
}

std::optional<Bytes> mebibytes(const std::string& text) {
  const auto size = parse_bytes(text).value_or(Bytes{});
  const bool valid = size >= 1_MiB && size <= 1024_GiB && size.count % (1_MiB).count == 0;
  return valid ? std::optional(size) : std::nullopt;
}

void define_method(CLI::App& command, Arguments& arguments) {
  const auto add = [&](const std::string& name, auto member, auto parse,
                       const std::string& expected, const char* help) {
    const auto store = [=, &arguments](const std::string& text) {
      const auto value = parse(text);
      if (!value) throw CLI::ValidationError(name, fmt::format("'{}' is not {}", text, expected));
      arguments.changes.emplace_back([=](Method& method) { method.*member = *value; });
    };
    return command.add_option_function<std::string>(name, store, help)->group("Method");
  };
  const auto share = [](const std::string& text) {
    const auto value = parse_share(text);
    return value > 0 && value < 1 ? value : std::nullopt;
  };
  const std::string a_share = "a share such as 0.05 or 5%";
  add("--ranges", &Method::ranges, parse_ranges,
      "a list of FIRST:LAST:STEP, in multiples of 4K up to 64M",
      "Request sizes (8K:64K:8K,64K:4M:32K)");
  add("--points", &Method::points, whole_number(2), "2 or more",
      "Sizes to measure in each range (2)");
  command
      .add_flag_callback(
          "--exhaustive",
          [&] { arguments.changes.emplace_back([](Method& method) { method.exhaustive = true; }); },
          "Measure every size")
      ->group("Method");
  add("--error", &Method::fit_error, share, a_share, "Add sizes until the lines fit within this");
  add_time_option(command, "--time", arguments.run.time,
                  "Add sizes until the run has taken this long")
      ->group("Method");
  add("--test-size", &Method::test_size, mebibytes, "a whole number of MiB, such as 16M",
      "What one test moves (16M)");
  add("--repetitions", &Method::least_repetitions, whole_number(1), "1 or more", "At least (6)");
  add("--max-repetitions", &Method::most_repetitions, whole_number(1), "1 or more", "At most (30)");
  add("--tolerance", &Method::tolerance, share, a_share, "Repeat until a mean is this close (10%)");
  add("--confidence", &Method::confidence, share, "a share such as 0.9 or 90%",
      "With this confidence (90%)");
  add("--seed", &Method::seed, whole_number(0), "a whole number up to a million",
      "For sizes and offsets (1)");
}

void define_run(CLI::App& command, Arguments& arguments) {
  RunOptions& options = arguments.run;
  command
      .add_option("directory", arguments.directory, "On the drive. Under mpirun, %r is the rank.")
      ->required();
  command.add_option("-o,--output", options.output, "The profile; a new profile.json by default");
  command.add_option("--resume", arguments.resume, "Add to this profile");
  command.add_flag("--force", arguments.force, "Replace the output if it exists");
  add_choice_option(command, "--only", arguments.only, kPartNames, "One part");
  add_size_option(command, "--budget", options.budget, "The most to write to a drive (8G)");
  add_size_option(command, "--file-size", options.file,
                  "Of the test file; a larger SLC cache is not found");
  command.add_flag("--dry-run", options.dry_run, "Only say how much it would write");
  define_method(command, arguments);
}

void define_file_sweep(CLI::App& command, Arguments& arguments) {
  RunOptions& options = arguments.run;
  command
      .add_option("directory", arguments.directory, "On the drive. Under mpirun, %r is the rank.")
      ->required();
  add_list_option(command, "--file-sizes", arguments.file_sizes, mebibytes,
                  "a whole number of MiB, such as 40M")
      ->required();
  command
      .add_option("-o,--output", options.output,
                  "With srv, the profiles are srv-40M.json and so on")
      ->required();
  auto* force = command.add_flag("--force", arguments.force, "Replace them if they exist");
  command.add_flag("--resume", arguments.go_on, "Go on with those that exist")->excludes(force);
  add_size_option(command, "--budget", options.budget, "The most to write to a drive, in all (8G)");
  command.add_flag("--dry-run", options.dry_run, "Only say how much it would write");
  define_method(command, arguments);
  command.remove_option(command.get_option("--test-size"));
}

void define(CLI::App& app, Arguments& arguments) {
  app.description(
      "Measures a drive: its buffer, its SLC cache, and its speed at every request size.");
  app.footer("Example: fastdrain-profile run /srv -o srv.json --html srv.html");
  app.require_subcommand(1);
  const auto add = [&](const char* name, const char* help,
                       void (*run)(const Arguments&)) -> CLI::App& {
    auto* command = app.add_subcommand(name, help)->callback([&, run] { run(arguments); });
    auto* as_json = command->add_flag("--json", arguments.as_json, "Print JSON");
    command->add_flag("--csv", arguments.as_csv, "Print every size as CSV")->excludes(as_json);
    command->add_option("--html", arguments.html, "Also write a report with charts");
    return *command;
  };
  define_run(add("run", "Profile the drive under a directory", run_profile), arguments);
  define_file_sweep(add("sweep", "Profile the request sizes for several sizes of file", run_sweep),
                    arguments);
  CLI::App& show = add("show", "Print a profile, or a model made from it", show_profiles);
  show.add_option("profile", arguments.files)->required()->expected(1)->allow_extra_args(false);
  auto* twin = show.add_flag("--drive-model", arguments.drive_model,
                             "Print a twin for fastdrain-emu, as TOML");
  show.add_flag("--io-cost", arguments.io_cost, "Print a line for io.cost.model")->excludes(twin);
  add("compare", "Set profiles beside the first", show_profiles)
      .add_option("profiles", arguments.files)
      ->required()
      ->expected(2, -1);
  add_examples(app, {{"run", "/srv -o srv.json --html srv.html"},
                     {"sweep", "/srv --file-sizes 40M,200M -o srv --budget 20G --html srv.html"},
                     {"show", "srv.json --drive-model >twin.toml"},
                     {"compare", "new.json worn.json --html both.html"}});
}

}  // namespace
}  // namespace fastdrain::profile

int main(int argc, char** argv) {
  fastdrain::profile::Arguments arguments;
  return fastdrain::run_program("fastdrain-profile", argc, argv,
                                [&](CLI::App& app) { fastdrain::profile::define(app, arguments); });
}
