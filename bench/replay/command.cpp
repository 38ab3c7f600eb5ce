#include "bench/replay/command.h"

#include <fmt/ranges.h>

#include "bench/replay/charts.h"
#include "daemon/recorder/dump_file.h"
#include "fastdrain/json_files.h"
#include "fastdrain/outputs.h"

namespace fastdrain::replay {
namespace {

using nlohmann::json;

struct ReplayOptions {
  std::string dump;
  std::string html;
  bool as_json = false;
};

json summary_of(uint32_t drive, std::span<const ReplayedStep> steps) {
  policy::Totals all;
  std::vector<std::string> laws;
  for (const ReplayedStep& step : steps) {
    all = all + step.tick;
    add_once(laws, policy::kLawNames(step.law));
  }
  return {
      {"drive", drive},
      {"laws", laws},
      {"seconds", to_seconds(all.span)},
      {"mb_per_s", all.throughput() / 1_MBps},
      {"mean_wait_ms", to_milliseconds(all.waits.mean())},
      {"steps", steps.size()},
      {"differing_steps", std::ssize(steps) - std::ranges::count_if(steps, &ReplayedStep::agrees)}};
}

std::string summary_text(const json& summary) {
  return fmt::format(
      "Drive {}, {} law: {:.1f} s at {:.1f} MB/s, with a mean wait of {:.2f} ms. {} of {} "
      "decisions differ.",
      summary.at("drive").get<int>(),
      fmt::join(summary.at("laws").get<std::vector<std::string>>(), " and "),
      summary.at("seconds").get<double>(), summary.at("mb_per_s").get<double>(),
      summary.at("mean_wait_ms").get<double>(), summary.at("differing_steps").get<int64_t>(),
      summary.at("steps").get<int64_t>());
}

void replay_dump(const ReplayOptions& options) {
  spare_other_kinds(options.html, kHtmlReport);
  const recorder::Dump dump = recorder::load_dump(options.dump);
  bench::Page page("FastDrain: a replay of the control loop");
  json drives = json::array();
  std::string text;
  for (const auto& [drive, segments] : dump.drives) {
    const std::vector<ReplayedStep> steps = replay(segments);
    if (steps.empty()) continue;
    drives.push_back(summary_of(drive, steps));
    text += summary_text(drives.back()) + "\n";
    page.heading(fmt::format("Drive {}", drive));
    page.text(summary_text(drives.back()));
    add_timeline(page, steps);
  }
  if (drives.empty())
    throw std::runtime_error(options.dump + " holds no flood; take the dump soon after one");
  if (dump.release != FASTDRAIN_VERSION)
    fmt::print(stderr, "Release {} recorded this, and may decide otherwise.\n",
               to_text(dump.release));
  if (!options.html.empty()) replace_file(options.html, page.html());
  fmt::print("{}",
             options.as_json ? to_text({{"version", 1}, {"drives", drives}}, 2) + "\n" : text);
}

}  // namespace

void add_replay_command(CLI::App& app) {
  const auto options = std::make_shared<ReplayOptions>();
  auto* command = app.add_subcommand(
      "replay", "Run a dump of 'fastdrainctl dump' through the controller, and plot it");
  command->add_option("dump", options->dump, "The dump")->required();
  command->add_option("--html", options->html, "Also write a timeline to this file");
  command->add_flag("--json", options->as_json, "Print JSON");
  command->callback([options] { replay_dump(*options); });
}

}  // namespace fastdrain::replay
