#include "bench/colocate/matrix/report.h"

#include <nlohmann/json.hpp>

#include "bench/colocate/matrix/setup_json.h"
#include "bench/report/page.h"
#include "fastdrain/names.h"
#include "nvme-emu/devices/device.h"

namespace fastdrain::bench {
namespace {

using nlohmann::json;

std::string percent(const json& row, const char* key, int digits) {
  return row.contains(key) ? fmt::format("{:.{}f} %", 100 * row.at(key).get<double>(), digits) : "";
}

std::string median_text(const json& cell, const char* figure) {
  return figure_text(cell.at(figure).at("median"));
}

std::string range_of(const json& cell, const char* figure) {
  if (cell.at("seeds") == 1) return {};
  return figure_text(cell.at(figure).at("min")) + " - " + figure_text(cell.at(figure).at("max"));
}

std::string place_note(const Conditions& conditions, const std::string& kernel) {
  if (!conditions.emulated()) {
    return fmt::format("Measured in {}, under Linux {}.", conditions.directory, kernel);
  }
  const auto preset = devices::find_preset(conditions.drive);
  const bool scaled_down = preset && preset->origin.find("scaled down") != std::string::npos;
  return fmt::format(
      "Emulated: the drive {} ({}{} sustained), in a guest with one {}CPU, {} and Linux {}, in "
      "virtual time.",
      conditions.drive, scaled_down ? "scaled down to " : "", to_string(conditions.drive_rate),
      conditions.fast_guest ? "fast " : "", to_string(conditions.memory), kernel);
}

std::string interval_text(const json& ratio) {
  return fmt::format("{} ({} - {})", figure_text(ratio.at("value")), figure_text(ratio.at("low")),
                     figure_text(ratio.at("high")));
}

// Where and how it was measured, and what went wrong.
std::vector<std::string> summary_notes(const json& summary) {
  const json& first = summary.at("runs").at(0);
  const Conditions conditions = read_setup(first.at("setup")).conditions;
  const int seeds = summary.at("cells").at(0).at("seeds");
  std::vector notes{
      place_note(conditions, first.at("kernel")),
      fmt::format("Runs of {}{} s, {}. Latency counts from when a request was due.",
                  read_setup(first.at("setup")).writer.once ? "at most " : "",
                  to_seconds(conditions.time),
                  seeds == 1 ? "with one seed" : fmt::format("the median of {} seeds", seeds))};
  for (const json& skipped : summary.at("skipped")) {
    add_once(notes, fmt::format("Left out {}: {}.", skipped.value("name", ""),
                                skipped.value("cause", "")));
  }
  for (const json& run : summary.at("runs")) {
    const Setup setup = read_setup(run.at("setup"));
    if (run.at("level") == "cgroup") {
      add_once(notes, setup.arm.name + " ran without the kernel module, on cgroup limits.");
    }
    if (setup.writer.once && setup.arm.flooded && !run.contains("job_s")) {
      add_once(notes, fmt::format("{} did not end in time in {}; give it a longer --time.",
                                  setup.writer.name, setup.arm.name));
    }
    if (run.at("failed") == 0) continue;
    add_once(notes, fmt::format("Requests failed in {}, {}, and count as {} s each: {}",
                                setup.workload.name, setup.arm.name, kRequestTimeout / 1s,
                                run.value("first_error", "")));
  }
  return notes;
}

Table cell_table(const json& summary) {
  Table table{{"Workload", "Writer", "Arm", "p50 ms", "p99 ms", "p99 spread", "p99 cut", "Failed",
               "Bulk MB/s", "MB/s spread", "Share", "Job s", "CPU"},
              3};
  for (const json& cell : summary.at("cells")) {
    table.rows.push_back({cell.at("workload"), cell.at("writer"), cell.at("arm"),
                          median_text(cell, "p50_ms"), median_text(cell, "p99_ms"),
                          range_of(cell, "p99_ms"), percent(cell, "p99_cut", 1),
                          cell.at("failed").dump(), median_text(cell, "bulk_mb_per_s"),
                          range_of(cell, "bulk_mb_per_s"), percent(cell, "bulk_share", 0),
                          cell.contains("job_s") ? median_text(cell, "job_s") : "",
                          percent(cell.at("cpu_busy"), "median", 0)});
  }
  return without_empty_columns(table);
}

Table arm_table(const json& summary) {
  Table table{{"Writer", "Arm", "p99 ms, geometric mean", "Mean cut", "On the paper's six",
               "Failed", "Bulk MB/s", "CPU", "Flash pages used"},
              2};
  for (const json& arm : summary.at("arms")) {
    table.rows.push_back({arm.at("writer"), arm.at("arm"), figure_text(arm.at("p99_ms")),
                          percent(arm, "p99_cut", 1), percent(arm, "p99_cut_paper_workloads", 1),
                          arm.at("failed").dump(), figure_text(arm.at("bulk_mb_per_s")),
                          percent(arm, "cpu_busy", 0), percent(arm, "page_utilisation", 0)});
  }
  return without_empty_columns(table);
}

Table rival_table(const json& rivals) {
  Table table{{"Workload", "Writer", "Arm", "Best peer", "Verdict", "p99, times the peer's",
               "MB/s, times the peer's"},
              5};
  for (const json& entry : rivals) {
    table.rows.push_back({entry.at("workload"), entry.at("writer"), entry.at("arm"),
                          entry.at("peer"), entry.at("verdict"),
                          interval_text(entry.at("p99_ratio")),
                          interval_text(entry.at("throughput_ratio"))});
  }
  return table;
}

std::string case_name(const json& cell) {
  return cell.value("workload", "") + " beside " + cell.value("writer", "");
}

// In order of p99.
std::vector<const json*> runs_of(const json& summary, const json& cell) {
  std::vector<const json*> runs;
  for (const json& run : summary.at("runs")) {
    const auto same = [&](const char* part) {
      return run.at("setup").at(part).at("name") == cell.at(part);
    };
    if (same("workload") && same("writer") && same("arm")) runs.push_back(&run);
  }
  std::ranges::sort(runs, {}, [](const json* run) { return run->at("p99_ms").get<double>(); });
  return runs;
}

const json& typical_run(const json& summary, const json& cell) {
  const auto runs = runs_of(summary, cell);
  return *runs.at(runs.size() / 2);
}

Chart overview(const json& summary) {
  const json& arms = summary.at("arms");
  const bool one_writer = arms.front().at("writer") == arms.back().at("writer");
  const size_t workloads = summary.at("cells").size() / arms.size();
  Chart chart{.kind = Chart::kBars,
              .title = fmt::format("p99 latency over {} workload{}{}{}", workloads,
                                   workloads == 1 ? "" : "s",
                                   one_writer ? " beside " + arms.front().value("writer", "") : "",
                                   summary.at("emulated") ? ", on an emulated drive" : ""),
              .x = {.label = "p99, ms (geometric mean)", .logarithmic = true}};
  for (const json& arm : arms) {
    const double p99 = arm.at("p99_ms");
    chart.series.push_back(
        {arm.value("arm", "") + (one_writer ? "" : " beside " + arm.value("writer", "")),
         {{p99, 0}},
         fmt::format("{} ms; writer {} MB/s", figure_text(p99),
                     figure_text(arm.at("bulk_mb_per_s")))});
  }
  return chart;
}

void add_comparison(Page& page, const json& summary, const std::string& name) {
  Chart curves{.kind = Chart::kLines,
               .title = "Latency by percentile",
               .x = {.label = "percentile",
                     .logarithmic = true,
                     .ticks = {{1, "0"}, {2, "50"}, {10, "90"}, {100, "99"}, {1000, "99.9"}}},
               .y = {.label = "ms", .logarithmic = true}};
  Chart trade{.kind = Chart::kPoints,
              .title = "p99 against throughput, a point for each seed",
              .x = {.label = "durable bulk throughput, MB/s"},
              .y = {.label = "p99, ms", .logarithmic = true}};
  for (const json& cell : summary.at("cells")) {
    if (case_name(cell) != name) continue;
    Series& curve = curves.series.emplace_back(Series{cell.at("arm")});
    for (const json& point : typical_run(summary, cell).at("percentiles")) {
      curve.points.push_back({1 / (1 - point.at(0).get<double>()), point.at(1)});
    }
    Series& seeds = trade.series.emplace_back(Series{cell.at("arm")});
    for (const json* run : runs_of(summary, cell)) {
      seeds.points.push_back({run->at("bulk_mb_per_s"), run->at("p99_ms")});
    }
  }
  page.add(curves, {{"Case", name}});
  page.add(trade, {{"Case", name}});
}

void add_timeline(Page& page, const json& run, const json& cell) {
  struct Strip {
    const char* key;
    const char* title;
    Axis axis;
    double factor;
  };
  const std::array<Strip, 4> strips{
      {{"latency_ms", "Slowest request, by when it was due", {"ms", true}, 1},
       {"dirty_mb", "Dirty pages, and those under writeback", {"MB"}, 1},
       {"buffer_fill", "The drive's buffer", {"% full"}, 100},
       {"dirty_ratio", "Profile switches: vm.dirty_ratio (0 while dirty_bytes rules)", {"%"}, 1}}};
  const Selection when{{"Case", case_name(cell)}, {"Arm", cell.at("arm")}};
  const json& timeline = run.at("timeline");
  const double step = timeline.at("step_s");
  for (const Strip& strip : strips) {
    Series series{cell.at("arm")};
    double time = -step;
    for (const json& value : timeline.at(strip.key)) {
      time += step;
      if (!value.is_null()) series.points.push_back({time, value.get<double>() * strip.factor});
    }
    if (series.points.empty()) {
      page.text(std::string(strip.title) + ": not known in this run.", when);
    } else {
      page.add(Chart{Chart::kStrip, strip.title, {"seconds"}, strip.axis, {series}}, when);
    }
  }
}

}  // namespace

std::string terminal_report(const json& summary) {
  std::string text = table_text(cell_table(summary)) + "\n";
  if (summary.at("cells").size() > summary.at("arms").size()) {
    text += table_text(arm_table(summary)) + "\n";
  }
  if (!summary.at("rivals").empty()) text += table_text(rival_table(summary.at("rivals"))) + "\n";
  for (const auto& note : summary_notes(summary)) text += terminal_safe(note) + "\n";
  return text;
}

std::string html_report(const json& summary) {
  Page page("Applications beside a bulk writer");
  for (const auto& note : summary_notes(summary)) page.text(note);
  page.add(overview(summary));
  page.add(arm_table(summary));
  if (!summary.at("rivals").empty()) page.add(rival_table(summary.at("rivals")));

  std::vector<std::string> cases;
  std::vector<std::string> arms;
  for (const json& cell : summary.at("cells")) {
    add_once(cases, case_name(cell));
    add_once(arms, cell.at("arm"));
  }
  page.heading("One workload, all arms");
  page.selector("Case", cases, cases.front());
  for (const auto& name : cases) add_comparison(page, summary, name);

  page.heading("One run over time");
  page.text(
      "For the case chosen above. Of several seeds, this and the curves show the middle one.");
  page.selector("Arm", arms, std::ranges::count(arms, "vanilla") > 0 ? "vanilla" : arms.front());
  for (const json& cell : summary.at("cells")) add_timeline(page, typical_run(summary, cell), cell);

  page.heading("All figures");
  page.add(cell_table(summary));
  return page.html();
}

}  // namespace fastdrain::bench
