// Several traces side by side, as in the game study's figures 3, 6 and 7.
#include <functional>

#include "bench/trace/analysis/figures.h"
#include "bench/trace/analysis/presentation.h"
#include "bench/trace/analysis/sizes.h"

namespace fastdrain::trace {
namespace {

using bench::Chart;
using bench::Table;
using nlohmann::json;

// Null where a trace lacks the section.
json figure_at(const json& trace, const char* pointer) {
  const json::json_pointer path(pointer);
  return trace.contains(path) ? trace[path] : json();
}

Table with_a_column_each(const std::string& corner, const json& traces) {
  Table table{{corner}};
  for (const json& trace : traces) table.header.push_back(trace["name"]);
  return table;
}

struct ComparedFigure {
  const char* title;
  const char* pointer;
  std::string (*text)(const json&);
  AxisUnit unit{0, nullptr};  // of its bars, if it has a chart
};

Table figure_table(const json& traces, std::span<const ComparedFigure> figures) {
  Table table = with_a_column_each("", traces);
  for (const ComparedFigure& each : figures) {
    auto& row = table.rows.emplace_back(1, each.title);
    for (const json& trace : traces) row.push_back(each.text(figure_at(trace, each.pointer)));
    if (std::ranges::count(row, "-") == std::ssize(traces)) table.rows.pop_back();
  }
  return table;
}

Chart bar_for_each(const json& traces, const ComparedFigure& each) {
  Chart chart{Chart::kBars, each.title, {each.unit.name}};
  for (const json& trace : traces) {
    const json value = figure_at(trace, each.pointer);
    if (!value.is_null())
      chart.series.push_back(
          {trace["name"], {{value.get<double>() / each.unit.size, 0}}, each.text(value)});
  }
  return chart;
}

// A table and a chart of one figure over the classes of size that any of the traces has.
struct BySize {
  using Value = std::function<std::optional<double>(const json& trace, int64_t up_to)>;

  BySize(const json& traces, Chart empty, const Value& value, int decimals)
      : table(with_a_column_each("Up to", traces)), chart(std::move(empty)) {
    std::map<int64_t, std::string> classes;
    for (const json& trace : traces) {
      chart.series.push_back({trace["name"]});
      for (const json& row : trace["sizes"]) classes[row["up_to"]] = size_text(row["up_to"]);
    }
    for (const auto& [up_to, name] : classes) {
      std::vector<std::string> row{name};
      for (size_t i = 0; i < traces.size(); ++i) {
        const auto found = value(traces[i], up_to);
        row.push_back(found ? fmt::format("{:.{}f}", *found, decimals) : "");
        if (found && (*found > 0 || !chart.y.logarithmic))
          chart.series[i].points.push_back({std::log2(up_to), *found});
      }
      if (std::ranges::count(row, "") == std::ssize(traces)) continue;
      table.rows.push_back(row);
      chart.x.ticks[std::log2(up_to)] = name;
    }
    std::erase_if(chart.series, [](const auto& series) { return series.points.empty(); });
  }

  Table table;
  Chart chart;
};

std::optional<double> share_up_to(const json& trace, int64_t up_to) {
  const auto requests = [](const json& row) {
    return row["reads"].get<double>() + row["writes"].get<double>();
  };
  double sum = 0;
  for (const json& row : trace["sizes"]) sum += row["up_to"] <= up_to ? requests(row) : 0;
  return requests(trace) > 0 ? std::optional(100 * sum / requests(trace)) : std::nullopt;
}

}  // namespace

void Presentation::add_compared_figures(const json& traces) {
  const auto word = [](const json& text) { return text.get<std::string>(); };
  const std::array<ComparedFigure, 12> totals{
      {{"Format", "/format", word},
       {"Level", "/level", word},
       {"Length", "/rates/seconds", time_text},
       {"Reads", "/reads", figure},
       {"Writes", "/writes", figure},
       {"Share of reads", "/read_share", percent},
       {"Read", "/bytes_read", size_text},
       {"Written", "/bytes_written", size_text},
       {"Sequential", "/sequential/all", percent},
       {"Footprint", "/footprint/bytes", size_text},
       {"Accesses to the hottest 10 %", "/locality/share_of_hottest_10_percent", percent},
       {"Files accessed", "/files/files", figure}}};
  heading("Totals");
  table(figure_table(traces, totals));

  constexpr std::array<ComparedFigure, 6> kLoad{
      {{"Average IOPS", "/rates/average_iops", figure, {1, "IOPS"}},
       {"IOPS in the busiest second", "/rates/peak_iops", figure, {1, "IOPS"}},
       {"Longest queue", "/queue/max", figure, {1, "Requests"}},
       {"Mean queue", "/queue/mean", figure},
       {"Average throughput", "/rates/average_bytes_per_second", rate_text, {1e6, "MB/s"}},
       {"Throughput in the busiest second", "/rates/peak_bytes_per_second", rate_text}}};
  const Table load = figure_table(traces, kLoad);
  if (!load.rows.empty()) heading("Load");
  table(load);
  for (const ComparedFigure& each : kLoad) {
    if (each.unit.name == nullptr) continue;
    if (const Chart chart = bar_for_each(traces, each); !chart.series.empty()) page_.add(chart);
  }
}

void Presentation::add_comparison(const json& comparison) {
  const json& traces = comparison["traces"];
  for (const json& trace : traces) add_doubts(trace);
  add_compared_figures(traces);
  const auto add = [&](const std::string& title, const bench::Axis& y, const BySize::Value& value,
                       int decimals) {
    const BySize sizes(traces, {Chart::kLines, title, {"Up to"}, y}, value, decimals);
    if (sizes.chart.series.empty()) return;
    heading(title + ", " + y.label);
    table(sizes.table);
    page_.add(sizes.chart);
  };
  add("Requests by size, cumulative", {"%"}, share_up_to, 1);
  for (const LatencyFigure& tail : {kP99, kP999, kP99999, kSlowest}) {
    const auto value = [&](const json& trace, int64_t up_to) -> std::optional<double> {
      for (const json& row : trace["sizes"]) {
        if (row["up_to"] == up_to) return tail.in(row["latency"]);
      }
      return std::nullopt;
    };
    add(fmt::format("Latency by size: {}", tail.title), {"ms", true}, value, 3);
  }
  if (std::ranges::any_of(traces, [](const json& trace) { return !trace["latency"].is_null(); }))
    line(kTooFewForTails);
  for (const json& trace : traces) add_notes(trace);
}

}  // namespace fastdrain::trace
