#include "bench/profile/commands.h"

#include <CLI/Error.hpp>

#include "bench/process/interruption.h"
#include "bench/profile/display.h"
#include "bench/profile/method/schedule.h"
#include "bench/profile/method/twin.h"
#include "fastdrain/outputs.h"
#include "nvme-emu/devices/spec_file.h"

namespace fastdrain::profile {
namespace {

namespace fs = std::filesystem;

// What --time refines to, if --error does not say.
constexpr double kFinestFit = 0.01;

Profile starting_profile(const Arguments& arguments) {
  Profile profile = arguments.resume.empty() ? Profile{} : load_profile(arguments.resume);
  Method& method = profile.method;
  const Bytes test_size = method.test_size;
  if (method.ranges.empty()) method.ranges = Method().ranges;
  for (const auto& change : arguments.changes) change(method);
  if (arguments.run.time && method.fit_error == 0) method.fit_error = kFinestFit;
  if (arguments.only == Part::kFeatures && profile.samples.empty()) method.ranges.clear();
  method.most_repetitions = std::max(method.most_repetitions, method.least_repetitions);
  if (!profile.samples.empty() && method.test_size != test_size)
    throw CLI::ValidationError("--test-size", "the earlier profile has " + to_string(test_size));
  for (const SizeRange& range : method.ranges) {
    if (range.last > method.test_size)
      throw CLI::ValidationError("--test-size",
                                 "it must hold a request of " + to_string(range.last));
  }
  return profile;
}

void check_writable(const std::string& path) {
  check(access(fs::absolute(path).parent_path().c_str(), W_OK), "cannot write " + path);
  if (fs::exists(path) && !fs::is_regular_file(path))
    throw std::runtime_error(path + " is not a file");
}

std::string output_path(const Arguments& arguments) {
  std::string path = arguments.run.output.empty() ? arguments.resume : arguments.run.output;
  std::error_code absent;
  if (path.empty()) {
    path = "profile.json";
    for (int n = 2; fs::exists(path); ++n) path = fmt::format("profile-{}.json", n);
  } else if (fs::exists(path) && !arguments.force &&
             !fs::equivalent(path, arguments.resume, absent)) {
    throw std::runtime_error(
        fmt::format("{0} exists; --resume {0} adds to it, and --force replaces it", path));
  }
  check_writable(path);
  return path;
}

void check_html(const std::string& html, const std::vector<std::string>& profiles) {
  if (html.empty()) return;
  check_writable(html);
  for (const std::string& path : profiles) {
    if (fs::weakly_canonical(fs::absolute(path)) == fs::weakly_canonical(fs::absolute(html)))
      throw std::runtime_error(html + " is the profile itself; name another file");
  }
  spare_other_kinds(html, kHtmlReport);
}

std::string model_text(const Arguments& arguments, const Shown& shown) {
  const auto& found = shown.estimate.features;
  if (!found) {
    throw std::runtime_error(fmt::format(
        "{0} has no rates and latencies; 'fastdrain-profile run DIR --resume {0}' adds them",
        shown.name));
  }
  const Node& node = shown.profile.nodes[0];
  const std::string text =
      arguments.io_cost
          ? io_cost_model(*found, node.number) + "\n"
          : "# A twin of a profiled drive. It behaves alike; its insides are a guess.\n" +
                emu::to_toml({twin_of(*found, node.capacity)});
  const char* key = arguments.io_cost ? "io_cost_model" : "toml";
  return arguments.as_json ? to_text({{"version", 1}, {key, text}}, 2) + "\n" : text;
}

void present(const Arguments& arguments, std::span<const Shown> all) {
  if (arguments.drive_model || arguments.io_cost) {
    fmt::print("{}", model_text(arguments, all[0]));
  } else if (arguments.as_json) {
    fmt::print("{}\n",
               to_text(all.size() > 1 ? comparison_json(all) : profile_json(all[0].profile), 2));
  } else {
    fmt::print("{}", arguments.as_csv ? profiles_csv(all) : profiles_text(all));
  }
  if (!arguments.html.empty()) replace_file(arguments.html, profiles_html(all));
}

// A failure says how to go on, if there is anything to go on from.
void measure(Cluster& cluster, const RunOptions& options, Profile& profile,
             const std::string& resume) {
  const double before = profile.seconds;
  try {
    run_master(cluster, options, profile);
  } catch (const std::runtime_error& error) {
    if (profile.seconds == before) throw;
    throw std::runtime_error(fmt::format("{}; {} has what was finished, and {} goes on",
                                         error.what(), options.output, resume));
  }
}

struct SweepStep {
  std::string output;
  Profile profile;
  Bytes needed;  // on each drive, if every size settles at once
};

// SeRRa's test moves a whole file, so its file size is our test size.
SweepStep plan_step(Arguments arguments, Bytes size, int ranks) {
  const std::string path =
      fmt::format("{}-{}M.json", arguments.run.output, size.count / (1_MiB).count);
  if (fs::exists(path) && !arguments.go_on && !arguments.force)
    throw std::runtime_error(path +
                             " exists; --resume goes on with the sweep, and --force replaces it");
  check_writable(path);
  if (arguments.go_on && fs::exists(path)) arguments.resume = path;
  arguments.changes.emplace_back([size](Method& method) {
    method.test_size = size;
    for (const SizeRange& range : method.ranges) {
      if (range.last > size)
        throw CLI::ValidationError("--file-sizes",
                                   "each must hold a request of " + to_string(range.last));
    }
  });
  Profile profile = starting_profile(arguments);
  const int64_t left = (repetitions_left(profile.method, Estimate(profile)) + ranks - 1) / ranks;
  const bool finished = profile.complete && left == 0;
  return {path, std::move(profile),
          finished ? Bytes{} : Patterns::least_file(size) + size * 2 * left};
}

}  // namespace

void run_sweep(const Arguments& arguments) {
  Cluster cluster(arguments.directory);
  if (cluster.rank() != 0) return cluster.serve();
  std::vector<SweepStep> steps;
  Bytes needed;
  for (const Bytes size : std::set(arguments.file_sizes.begin(), arguments.file_sizes.end())) {
    needed += steps.emplace_back(plan_step(arguments, size, cluster.size())).needed;
    check_html(arguments.html, {steps.back().output});
  }
  if (needed > arguments.run.budget) {
    throw std::runtime_error(fmt::format(
        "this sweep needs to write {}, and the budget is {}; raise --budget, or give smaller "
        "--file-sizes or fewer --repetitions",
        to_string(needed), to_string(arguments.run.budget)));
  }
  bench::Interruption::catch_signals();
  std::vector<Shown> all;
  for (auto& [output, profile, share] : steps) {
    RunOptions options = arguments.run;
    options.output = output;
    options.survey = false;
    if (share > Bytes{}) {
      options.budget =
          std::max(share, Bytes{static_cast<int64_t>(share / needed * options.budget.real())});
      measure(cluster, options, profile, "--resume");
    }
    if (!options.dry_run) all.push_back({output, profile});
  }
  if (all.empty()) return;
  present(arguments, all);
  std::fflush(stdout);
  fmt::print(stderr, "The profiles are in {}-*M.json.\n", arguments.run.output);
}

void run_profile(const Arguments& arguments) {
  Cluster cluster(arguments.directory);
  if (cluster.rank() != 0) return cluster.serve();
  Profile profile = starting_profile(arguments);
  RunOptions options = arguments.run;
  options.output = output_path(arguments);
  options.survey = arguments.only != Part::kSizes;
  check_html(arguments.html,
             {options.output, arguments.resume.empty() ? options.output : arguments.resume});
  bench::Interruption::catch_signals();
  measure(cluster, options, profile, "--resume " + options.output);
  if (options.dry_run) return;
  present(arguments, std::array{Shown{options.output, profile}});
  std::fflush(stdout);
  fmt::print(stderr, "The profile is in {}.\n", options.output);
}

void show_profiles(const Arguments& arguments) {
  check_html(arguments.html, arguments.files);
  std::vector<Shown> all;
  all.reserve(arguments.files.size());
  for (const std::string& path : arguments.files) all.push_back({path, load_profile(path)});
  present(arguments, all);
}

}  // namespace fastdrain::profile
