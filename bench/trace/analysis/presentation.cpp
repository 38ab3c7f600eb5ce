#include "bench/trace/analysis/presentation.h"

#include <fmt/ranges.h>

#include "bench/trace/analysis/figures.h"
#include "bench/trace/analysis/sizes.h"

namespace fastdrain::trace {

using bench::Chart;
using bench::Series;
using bench::Table;
using nlohmann::json;

void Presentation::heading(const std::string& text) {
  text_ += fmt::format("{}== {}\n", text_.empty() ? "" : "\n", bench::terminal_safe(text));
  page_.heading(text);
}

void Presentation::line(const std::string& text) {
  text_ += bench::terminal_safe(text) + "\n";
  page_.text(text);
}

void Presentation::table(const Table& table) {
  if (table.rows.empty()) return;
  text_ += bench::table_text(bench::without_empty_columns(table));
  page_.add(bench::without_empty_columns(table));
}

void Presentation::add_summary(const json& result) {
  const auto has = [&](const char* key) { return !result[key].is_null(); };
  const auto sum = [&](const char* a, const char* b) {
    return result[a].get<double>() + result[b].get<double>();
  };
  const double requests = sum("reads", "writes");
  if (requests == 0) return;
  heading("Summary");
  const double bytes = sum("bytes_read", "bytes_written");
  std::string text = fmt::format("{} moved {}", counted(std::llround(requests), "request"),
                                 size_text(std::min(bytes, 0x1p62)));
  if (has("rates") && result["rates"]["seconds"] > 0) {
    const json& rates = result["rates"];
    text +=
        fmt::format(" in {}, at {} IOPS and {} on average", time_text(rates["seconds"]),
                    figure(rates["average_iops"]), rate_text(rates["average_bytes_per_second"]));
  }
  line(text + ".");
  line(fmt::format(
      "Reads are {} of them{}. The mean size is {}.", percent(result["read_share"]),
      has("sequential") ? ", and " + percent(result["sequential"]["all"]) + " are sequential" : "",
      size_text(bytes / requests)));
  if (has("latency")) line(latency_sentence(result["latency"]));
}

std::string latency_sentence(const json& summary) {
  std::string text = "Latency:";
  for (const LatencyFigure& each : {kP50, kP99}) {
    if (const auto value = each.in(summary))
      text += fmt::format(" {} {:.3f} ms,", each.title, *value);
  }
  return fmt::format("{} at most {} ms.", text, latency_text(kSlowest.in(summary)));
}

void Presentation::add_totals(const json& result) {
  heading(fmt::format("A {} trace, in the format {}", result["level"].get<std::string>(),
                      result["format"].get<std::string>()));
  const auto rest = [](const json& share) {
    return share.is_null() ? share : json(1 - share.get<double>());
  };
  const auto sequential = [&](const char* key) {
    return result["sequential"].is_null() ? "" : percent(result["sequential"][key]);
  };
  table({{"", "Requests", "Share", "Bytes", "Share", "Sequential"},
         1,
         {{"Reads", figure(result["reads"]), percent(result["read_share"]),
           size_text(result["bytes_read"]), percent(result["read_share_of_bytes"]),
           sequential("reads")},
          {"Writes", figure(result["writes"]), percent(rest(result["read_share"])),
           size_text(result["bytes_written"]), percent(rest(result["read_share_of_bytes"])),
           sequential("writes")},
          {"Read to write", figure(result["read_write_ratio"]), "",
           figure(result["read_write_ratio_of_bytes"]), "", ""}}});
  line(fmt::format("Flushes: {}. Discards: {}.", figure(result["flushes"]),
                   figure(result["discards"])));
}

void Presentation::add_sizes(const json& result) {
  constexpr std::array kShown{kP50, kP99, kP999, kP99999, kSlowest};
  heading("Request sizes");
  Table sizes{{"Up to", "Reads", "Writes", "Read", "Written"}};
  Chart tails{
      Chart::kLines, "Latency by size", size_axis("Up to", result["sizes"], "up_to"), {"ms", true}};
  for (const LatencyFigure& each : kShown) {
    sizes.header.push_back(each.title + std::string(tails.series.empty() ? ", ms" : ""));
    tails.series.push_back({each.title});
  }
  for (const json& row : result["sizes"]) {
    auto& cells = sizes.rows.emplace_back(
        std::vector{size_text(row["up_to"]), figure(row["reads"]), figure(row["writes"]),
                    size_text(row["bytes_read"]), size_text(row["bytes_written"])});
    auto series = tails.series.begin();
    for (const LatencyFigure& each : kShown) {
      const auto ms = each.in(row["latency"]);
      cells.push_back(latency_text(ms));
      if (ms && *ms > 0) series->points.push_back({std::log2(row["up_to"].get<double>()), *ms});
      ++series;
    }
  }
  table(sizes);
  if (!result["latency"].is_null()) line(kTooFewForTails);
  page_.add(cumulative_chart("Requests and bytes by request size", result["sizes"], result,
                             {"reads", "writes", "bytes_read", "bytes_written"}));
  std::erase_if(tails.series, [](const Series& series) { return series.points.empty(); });
  if (!tails.series.empty()) page_.add(tails);
}

void Presentation::add_analysis(const json& result) {
  const auto has = [&](const char* key) { return result.contains(key) && !result[key].is_null(); };
  add_doubts(result);
  if (has("reads")) add_summary(result);
  if (has("reads")) add_totals(result);
  if (has("read_share")) add_sizes(result);
  if (has("rates")) add_load(result);
  if (has("locality")) add_locality(result["locality"]);
  if (has("footprint")) add_reuse(result);
  if (has("files")) add_files("Accessed files", result["files"]);
  if (has("active_files")) add_active_files(result["active_files"]);
  if (has("tree")) add_files("Files in the tree", result["tree"]);
  if (has("touched") || has("touched_of_tree")) add_touched(result);
  if (has("users")) add_users(result["users"]);
  add_notes(result);
  add_unavailable(result);
}

void Presentation::add_caches(const json& result) {
  add_doubts(result);
  for (const auto& [title, key] :
       {std::pair{"Hit ratio", "hit_ratio"}, {"Byte hit ratio", "byte_hit_ratio"}}) {
    heading(fmt::format("{} of {} {}", title, figure(result["requests"]),
                        result["counts_writes"] == true ? "reads and writes" : "reads"));
    Table ratios{{"Cache"}};
    Chart chart{Chart::kLines, title, {}, {"%"}};
    for (const auto& [policy, curve] : result["policies"].items()) {
      if (curve.is_null()) continue;
      ratios.header.push_back(policy);
      chart.x = size_axis("Cache", curve, "size");
      Series& series = chart.series.emplace_back(Series{policy});
      for (size_t i = 0; i < curve.size(); ++i) {
        if (i == ratios.rows.size()) ratios.rows.push_back({size_text(curve[i]["size"])});
        ratios.rows[i].push_back(percent(curve[i][key]));
        series.points.push_back(
            {std::log2(curve[i]["size"].get<double>()), 100 * curve[i][key].get<double>()});
      }
    }
    table(ratios);
    line(fmt::format("A cache for the whole footprint of {} gives {}.",
                     size_text(result["footprint_bytes"]), percent(result["ideal"][key])));
    page_.add(chart);
  }
  add_notes(result);
  add_unavailable(result);
}

void Presentation::add_doubts(const json& result) {
  const json doubts = result.value("doubts", json::array());
  if (!doubts.empty()) heading("Check this first");
  for (const json& doubt : doubts) line(doubt);
}

void Presentation::add_notes(const json& result) {
  const std::string name = result.value("name", "");
  const json doubts = result.value("doubts", json::array());
  std::vector<std::string> notes;
  if (result.value("lost_events", 0L) > 0)
    notes.push_back("Events lost while recording: " + figure(result["lost_events"]));
  for (const auto& [note, count] : result["notes"].items()) {
    if (std::find(doubts.begin(), doubts.end(), note) == doubts.end())
      notes.push_back(note + ": " + figure(count));
  }
  const auto reading = how_it_was_read(result);
  // Every trace of some formats has these, so they get no heading that looks like a warning.
  if (!reading.empty()) heading(fmt::format("How {} was read", name.empty() ? "it" : name));
  for (const std::string& text : reading) line(text);
  if (!notes.empty()) heading(name.empty() ? "Notes" : "Notes on " + name);
  for (const std::string& text : notes) line(text);
}

void Presentation::add_caveats(const json& result) {
  add_doubts(result);
  add_notes(result);
}

void Presentation::add_unavailable(const json& result) {
  std::map<std::string, std::string> by_cause;
  const json unavailable = result.value("unavailable", json::object());
  for (const auto& [key, cause] : unavailable.items())
    by_cause[cause].append(by_cause[cause].empty() ? "" : ", ").append(key);
  if (!by_cause.empty()) heading("Unavailable");
  for (auto& [cause, keys] : by_cause) {
    std::ranges::replace(keys, '_', ' ');
    line(fmt::format("{}: {}", keys, cause));
  }
}

std::vector<std::string> how_it_was_read(const json& result) {
  std::vector<std::string> lines;
  std::vector<std::string> units;
  const json assumed = result.value("assumed_units", json::object());
  for (const auto& [quantity, unit] : assumed.items())
    units.push_back(fmt::format("{} in {}", quantity, unit.get<std::string>()));
  if (!units.empty())
    lines.push_back(fmt::format("Units that the file does not state: {}.", fmt::join(units, ", ")));
  if (const auto unused = result.value("unused_columns", std::vector<std::string>());
      !unused.empty())
    lines.push_back(fmt::format("Columns not used: {}.", fmt::join(unused, "; ")));
  return lines;
}

}  // namespace fastdrain::trace
