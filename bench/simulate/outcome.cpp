#include "bench/simulate/outcome.h"

#include <fmt/ranges.h>

#include "bench/report/page.h"
#include "fastdrain/names.h"
#include "nvme-emu/flash/slc_policy.h"

namespace fastdrain::simulate {
namespace {

using bench::Chart;
using bench::figure_text;
using bench::Table;
using nlohmann::json;
using Runs = std::span<const json>;

constexpr std::array<std::pair<const char*, const char*>, 8> kSettings{
    {{"load", "Load"},
     {"locality", "Locality"},
     {"drive", "Drive"},
     {"fill", "Fill"},
     {"firmware", "Firmware"},
     {"collection", "GC"},
     {"slc_policy", "SLC policy"},
     {"seed", "Seed"}}};
constexpr std::array<std::pair<const char*, const char*>, 7> kBreakdown{
    {{"slc_write", "SLC"},
     {"main_write", "Main"},
     {"slc_to_main", "SLC to main"},
     {"main_to_main", "Main to main"},
     {"slc_to_slc", "SLC to SLC"},
     {"wear_levelling", "Wear"},
     {"read", "Reads"}}};

std::string setting_text(const json& run, const std::string& key) {
  if (!run[key].is_string()) return run[key].dump();
  return run[key].get<std::string>() +
         (key == "load" && run["synthetic"] == true ? " (synthetic)" : "");
}

bool varies(Runs runs, const char* key) {
  return std::ranges::any_of(runs, [&](const json& run) { return run[key] != runs[0][key]; });
}

std::string common_settings(Runs runs) {
  std::string text = "Simulated.";
  for (const auto& [key, title] : kSettings) {
    if (!varies(runs, key) && !runs[0][key].is_null())
      text += fmt::format(" {}: {}.", title, setting_text(runs[0], key));
  }
  if (varies(runs, "timed")) return text + " Traces are timed, and the rest flat out.";
  return text + (runs[0]["timed"] == true
                     ? " At the trace's times."
                     : fmt::format(" Flat out, at a depth of {}.", runs[0]["depth"].dump()));
}

// What sets a run apart from the others, leaving out `except`.
std::string label(Runs runs, const json& run, std::string_view except = {}) {
  std::vector<std::string> parts;
  for (const auto& [key, title] : kSettings) {
    if (key == except || !varies(runs, key)) continue;
    parts.push_back(run[key].is_string() ? setting_text(run, key)
                                         : fmt::format("{} {}", key, run[key].dump()));
  }
  return parts.empty() ? run["drive"].get<std::string>()
                       : fmt::format("{}", fmt::join(parts, ", "));
}

std::string cell(const json& value) { return value.is_number() ? figure_text(value) : ""; }

template <typename Cells>
Table by_run(Runs runs, const std::vector<std::string>& header, Cells cells) {
  Table table{{}, 0};
  table.rows.resize(runs.size());
  for (const auto& [key, title] : kSettings) {
    if (!varies(runs, key)) continue;
    table.header.emplace_back(title);
    ++table.name_columns;
    for (size_t i = 0; i < runs.size(); ++i) table.rows[i].push_back(setting_text(runs[i], key));
  }
  table.header.insert(table.header.end(), header.begin(), header.end());
  for (size_t i = 0; i < runs.size(); ++i) {
    for (const std::string& text : cells(runs[i])) table.rows[i].push_back(text);
  }
  return bench::without_empty_columns(table);
}

Table throughput_table(Runs runs) {
  return by_run(runs,
                {"Requests", "Seconds", "IOPS", "Read MB/s", "Write MB/s", "Amplification",
                 "SLC at the end", "Erases"},
                [](const json& run) {
                  const Bytes slc{run["slc_size_bytes"]};
                  return std::array{run["requests"].dump(),
                                    cell(run["seconds"]),
                                    cell(run["iops"]),
                                    run["reads"] > 0 ? cell(run["read_mb_per_s"]) : "",
                                    run["writes"] > 0 ? cell(run["write_mb_per_s"]) : "",
                                    cell(run["write_amplification"]),
                                    slc > Bytes{} ? to_string(slc) : "",
                                    run["erases"]["total"].dump()};
                });
}

Table latency_table(Runs runs) {
  const std::vector<std::string> header{"Read p50", "p99", "p99.9",     "max", "Write p50", "p99",
                                        "p99.9",    "max", "Flush p50", "p99", "p99.9",     "max"};
  return by_run(runs, header, [](const json& run) {
    std::vector<std::string> cells;
    for (const char* kind : {"read_latency", "write_latency", "flush_latency"}) {
      for (const char* at : {"p50_ms", "p99_ms", "p99_9_ms", "max_ms"})
        cells.push_back(run[kind].is_null() ? "" : cell(run[kind][at]));
    }
    return cells;
  });
}

Table breakdown_table(Runs runs) {
  std::vector<std::string> header;
  std::ranges::transform(kBreakdown, std::back_inserter(header), [](auto at) { return at.second; });
  return by_run(runs, header, [](const json& run) {
    std::vector<std::string> cells;
    std::ranges::transform(kBreakdown, std::back_inserter(cells), [&](auto at) {
      return run["die_seconds"][at.first] > 0 ? cell(run["die_seconds"][at.first]) : "";
    });
    return cells;
  });
}

std::array<std::pair<std::string, Table>, 3> tables(Runs runs) {
  return {{{"Throughput", throughput_table(runs)},
           {"Latency, ms", latency_table(runs)},
           {"Time in flash over all dies, s", breakdown_table(runs)}}};
}

void add_charts(bench::Page& page, Runs runs, const std::string& load) {
  const bench::Axis written{"Written, GiB"};
  Chart speeds{Chart::kBars, "Write throughput", {"MB/s"}};
  Chart speed{Chart::kLines, "Speed of writing to flash", written, {"MB/s", true}};
  Chart size{Chart::kLines, "Size of the SLC cache", {"Seconds"}, {"GiB"}};
  Chart used{Chart::kLines, "SLC in use", written, {"GiB"}};
  for (const json& run : runs) {
    if (setting_text(run, "load") != load || run["bytes_written"] == 0) continue;
    const std::string name = label(runs, run, "load");
    speeds.series.push_back({name,
                             {{run["write_mb_per_s"], 0}},
                             fmt::format("{}, amplification {}", cell(run["write_mb_per_s"]),
                                         cell(run["write_amplification"]))});
    for (Chart* chart : {&speed, &size, &used}) chart->series.push_back({name});
    std::array<double, 2> before{};
    for (const json& point : run["timeline"]) {
      const auto gibibytes = [&](const char* key) {
        return point[key].get<double>() / (1_GiB).real();
      };
      const std::array<double, 2> at{point["seconds"], gibibytes("bytes_written")};
      if (at[0] > before[0] && at[1] > before[1])
        speed.series.back().points.push_back(
            {at[1], (1_GiB).real() / 1e6 * (at[1] - before[1]) / (at[0] - before[0])});
      size.series.back().points.push_back({at[0], gibibytes("slc_size_bytes")});
      used.series.back().points.push_back({at[1], gibibytes("slc_used_bytes")});
      before = at;
    }
  }
  if (speeds.series.empty()) return page.text("This load writes nothing.", {{"Load", load}});
  for (const Chart& chart : {speeds, size, used, speed}) page.add(chart, {{"Load", load}});
}

}  // namespace

std::vector<std::string> notices(Runs runs) {
  std::vector<std::string> lines;
  for (const json& run : runs) {
    for (const auto& [note, count] : run["notes"].items()) {
      add_once(lines, fmt::format("{}: {}: {}", setting_text(run, "load"), note, count.dump()));
    }
  }
  return lines;
}

std::string outcome_text(Runs runs) {
  std::string text = bench::terminal_safe(common_settings(runs)) + "\n";
  for (const auto& [title, table] : tables(runs)) text += "\n" + title + "\n" + table_text(table);
  return text;
}

std::string outcome_html(Runs runs) {
  bench::Page page("Simulated drive");
  page.text(common_settings(runs));
  for (const std::string& line : notices(runs)) page.text(line);
  std::vector<std::string> loads;
  for (const json& run : runs) {
    if (std::ranges::count(loads, setting_text(run, "load")) == 0)
      loads.push_back(setting_text(run, "load"));
  }
  page.selector("Load", loads, loads[0]);
  for (const std::string& load : loads) add_charts(page, runs, load);
  for (const auto& [title, table] : tables(runs)) {
    page.heading(title);
    page.add(table);
  }
  return page.html();
}

}  // namespace fastdrain::simulate
