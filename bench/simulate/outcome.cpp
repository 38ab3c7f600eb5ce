#include "bench/simulate/outcome.h"

#include <fmt/ranges.h>

#include "bench/simulate/charts.h"
#include "bench/trace/analysis/presentation.h"
#include "bench/trace/analysis/sizes.h"
#include "fastdrain/names.h"
#include "nvme-emu/flash/slc_policy.h"

namespace fastdrain::simulate {
namespace {

using bench::Table;
using nlohmann::json;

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
                {"Requests", "Seconds", "IOPS", "Read MB/s", "Write MB/s", "Against no cache",
                 "Amplification", "SLC at the end", "Erases"},
                [&](const json& run) {
                  const Bytes slc{run["slc_size_bytes"]};
                  return std::array{run["requests"].dump(),
                                    cell(run["seconds"]),
                                    cell(run["iops"]),
                                    run["reads"] > 0 ? cell(run["read_mb_per_s"]) : "",
                                    run["writes"] > 0 ? cell(run["write_mb_per_s"]) : "",
                                    cell(gain_from_cache(runs, run)),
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
      for (const auto& figure : {trace::kP50, trace::kP99, trace::kP999, trace::kSlowest}) {
        const auto value = figure.in(run[kind]);
        cells.push_back(value ? cell(*value) : "");
      }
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

}  // namespace

std::vector<std::string> notices(Runs runs) {
  std::vector<std::string> lines;
  for (const json& run : runs) {
    const auto add = [&](const std::string& text) {
      add_once(lines, bench::terminal_safe(setting_text(run, "load") + ": " + text));
    };
    const auto doubts = run.value("doubts", std::vector<std::string>());
    for (const std::string& doubt : doubts) add_once(lines, bench::terminal_safe(doubt));
    for (const auto& [note, count] : run["notes"].items()) {
      if (std::ranges::count(doubts, note) == 0) add(note + ": " + count.dump());
    }
    for (const std::string& text : trace::how_it_was_read(run)) add(text);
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
  add_gains(page, runs);
  for (const auto& [title, table] : tables(runs)) {
    page.heading(title);
    page.add(table);
  }
  return page.html();
}

}  // namespace fastdrain::simulate
