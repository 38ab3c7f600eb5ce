#include "bench/trace/analysis/presentation.h"

#include <set>

#include "bench/trace/analysis/timeline.h"

namespace fastdrain::trace {
namespace {

using bench::Axis;
using bench::Chart;
using bench::Series;
using bench::Table;
using nlohmann::json;

constexpr size_t kMostRows = 10;

std::string figure(const json& value) {
  if (value.is_null()) return "-";
  return value.is_number_integer() ? value.dump() : bench::figure_text(value);
}
std::string percent(const json& share) {
  return share.is_null() ? "-" : fmt::format("{:.1f} %", share.get<double>() * 100);
}
std::string percent(const json& part, const json& whole) {
  return percent(ratio(part.get<double>(), whole.get<double>()));
}
std::string size_text(const json& bytes) {
  return bytes.is_null() ? "-" : to_string(Bytes{bytes.get<int64_t>()});
}
std::string rate_text(const json& rate) {
  return rate.is_null() ? "-" : to_string(BytesPerSecond{rate});
}

std::string end_of(const std::string& path) {
  constexpr size_t kMost = 64;
  if (path.size() <= kMost) return path;
  size_t start = path.size() - kMost;
  while (start < path.size() && (static_cast<unsigned char>(path[start]) & 0xc0U) == 0x80) ++start;
  return "..." + path.substr(start);
}

std::string window_text(const json& seconds) {
  if (seconds.is_null()) return "ever";
  const double value = seconds;
  for (const auto& [unit, name] :
       {std::pair{86400.0, "d"}, {3600.0, "h"}, {60.0, "min"}, {1.0, "s"}}) {
    if (value >= unit) return fmt::format("{:g} {}", value / unit, name);
  }
  return fmt::format("{:g} ms", value * 1000);
}

Axis size_axis(const std::string& label, const json& rows, const char* key) {
  Axis axis{label};
  for (const json& row : rows) axis.ticks[std::log2(row[key].get<double>())] = size_text(row[key]);
  return axis;
}

// The running share of each key, over classes of size.
Chart cumulative_chart(const std::string& title, const json& classes, const json& totals,
                       const std::vector<std::string>& keys) {
  Chart chart{Chart::kLines,
              title + ", cumulative",
              size_axis("Up to", classes, "up_to"),
              {"% at this size or less"}};
  for (const std::string& key : keys) {
    if (totals[key] == 0) continue;
    Series& series = chart.series.emplace_back(Series{key});
    std::ranges::replace(series.name, '_', ' ');
    double sum = 0;
    for (const json& row : classes) {
      sum += row[key].get<double>();
      series.points.push_back(
          {std::log2(row["up_to"].get<double>()), 100 * sum / totals[key].get<double>()});
    }
  }
  return chart;
}

Series evenly_spaced(const std::string& name, const json& values, double step) {
  Series series{name};
  for (size_t i = 0; i <= values.size(); ++i)
    series.points.push_back(
        {step * static_cast<double>(i), values[std::min(i, values.size() - 1)]});
  return series;
}

std::vector<json> greatest(const json& rows, const char* key, size_t most) {
  std::vector<json> sorted(rows.begin(), rows.end());
  std::ranges::stable_sort(sorted, std::greater<>(),
                           [&](const json& row) { return row[key].get<double>(); });
  sorted.resize(std::min(sorted.size(), most));
  return sorted;
}

}  // namespace

void Presentation::heading(const std::string& text) {
  text_ += fmt::format("{}== {}\n", text_.empty() ? "" : "\n", text);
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
  heading("Request sizes");
  Table sizes{
      {"Up to", "Reads", "Writes", "Read", "Written", "p50, ms", "p99", "p99.9", "p99.999"}};
  Chart tails{Chart::kLines,
              "Tail latency by size",
              size_axis("Up to", result["sizes"], "up_to"),
              {"ms", true},
              {{"p50"}, {"p99"}, {"p99.9"}, {"p99.999"}}};
  for (const json& row : result["sizes"]) {
    auto& cells = sizes.rows.emplace_back(
        std::vector{size_text(row["up_to"]), figure(row["reads"]), figure(row["writes"]),
                    size_text(row["bytes_read"]), size_text(row["bytes_written"])});
    auto series = tails.series.begin();
    for (const char* key : {"p50_ms", "p99_ms", "p99_9_ms", "p99_999_ms"}) {
      const double ms = row["latency"].is_null() ? -1 : row["latency"][key].get<double>();
      cells.push_back(ms < 0 ? "" : fmt::format("{:.3f}", ms));
      if (ms > 0) series->points.push_back({std::log2(row["up_to"].get<double>()), ms});
      ++series;
    }
  }
  table(sizes);
  page_.add(cumulative_chart("Requests and bytes by request size", result["sizes"], result,
                             {"reads", "writes", "bytes_read", "bytes_written"}));
  if (!result["latency"].is_null()) page_.add(tails);
}

void Presentation::add_load(const json& result) {
  const json& rates = result["rates"];
  heading(fmt::format("Load over {} s", figure(rates["seconds"])));
  Table load{{"", "Average", "Peak"},
             1,
             {{"IOPS", figure(rates["average_iops"]), figure(rates["peak_iops"])},
              {"Throughput", rate_text(rates["average_bytes_per_second"]),
               rate_text(rates["peak_bytes_per_second"])}}};
  if (!result["queue"].is_null())
    load.rows.push_back(
        {"Queue length", figure(result["queue"]["mean"]), figure(result["queue"]["max"])});
  table(load);
  const json& steps = rates["fine"].is_null() ? rates : rates["fine"];
  for (const auto& [name, key] : {std::pair{"reads", "read_iops"}, {"writes", "write_iops"}}) {
    page_.add(Chart{Chart::kStrip,
                    fmt::format("{} a second", name == std::string("reads") ? "Reads" : "Writes"),
                    {"s"},
                    {"IOPS"},
                    {evenly_spaced(name, steps[key], steps["step_seconds"])}});
  }
  line(fmt::format("Bursts: {}.{}", result["bursts"].size(),
                   result["bursts"].size() > kMostRows ? " The largest:" : ""));
  auto largest = greatest(result["bursts"], "requests", kMostRows);
  std::ranges::sort(largest, {},
                    [](const json& burst) { return burst["start_seconds"].get<double>(); });
  Table bursts{{"Kind", "From, s", "For, s", "Requests", "Share", "Bytes"}};
  for (const json& burst : largest) {
    bursts.rows.push_back({burst["load_phase"] == true ? "load phase" : "burst",
                           figure(burst["start_seconds"]), figure(burst["seconds"]),
                           figure(burst["requests"]), percent(burst["share_of_requests"]),
                           size_text(burst["bytes"])});
  }
  table(bursts);
}

void Presentation::add_locality(const json& locality) {
  heading("Locality");
  line(
      fmt::format("Of {} buckets of 1 MiB, the hottest 1 % get {} of the accesses, and the hottest "
                  "10 % get {}.",
                  figure(locality["buckets"]), percent(locality["share_of_hottest_1_percent"]),
                  percent(locality["share_of_hottest_10_percent"])));
  const json& bars = locality["histogram"];
  page_.add(Chart{Chart::kStrip,
                  "Accesses by address, on " + end_of(bars["target"]),
                  {"MiB"},
                  {"Accesses"},
                  {evenly_spaced("accesses", bars["accesses"], bars["buckets_per_bar"])}});
}

void Presentation::add_reuse(const json& result) {
  const char* objects = result["level"] == "file" ? "files" : "blocks of 4 KiB";
  const json& whole = result["footprint"];
  heading("Footprint");
  line(fmt::format("{} in {} {}. Active, or used more than once: {} in {}.",
                   size_text(whole["bytes"]), figure(whole["objects"]), objects,
                   size_text(whole["active_bytes"]), figure(whole["active_objects"])));
  Table windows{{"In each", "Mean", "Most", "Active: mean", "Most"}};
  for (const json& row : result["footprint_by_window"]) {
    windows.rows.push_back({window_text(row["window_seconds"]), size_text(row["mean_bytes"]),
                            size_text(row["max_bytes"]), size_text(row["mean_active_bytes"]),
                            size_text(row["max_active_bytes"])});
  }
  table(windows);

  heading("Dependencies");
  Table pairs{
      {"Within", "Read after write", "Write after write", "Read after read", "Write after read"}};
  Chart chart{Chart::kLines, "Writes or reads that are followed within a time", {"Within"}, {"%"}};
  for (const std::string& name : std::span(pairs.header).subspan(1)) chart.series.push_back({name});
  for (const json& row : result["dependencies"]) {
    const auto x = static_cast<double>(pairs.rows.size());
    auto& cells = pairs.rows.emplace_back(1, chart.x.ticks[x] = window_text(row["window_seconds"]));
    for (const char* key :
         {"read_after_write", "write_after_write", "read_after_read", "write_after_read"}) {
      if (!row[key].is_null())
        chart.series[cells.size() - 1].points.push_back({x, 100 * row[key].get<double>()});
      cells.push_back(percent(row[key]));
    }
  }
  table(pairs);
  if (pairs.rows.size() > 1) page_.add(chart);
}

void Presentation::add_files(const std::string& title, const json& files) {
  heading(fmt::format("{}: {}, with {}", title, figure(files["files"]), size_text(files["bytes"])));
  if (files.value("files_of_unknown_size", 0) > 0) {
    line(fmt::format("The trace gives no size for {}; they count as far as they were accessed.",
                     figure(files["files_of_unknown_size"])));
  }
  const auto row_of = [&](const std::string& name, const json& row) {
    const auto share = [&](const char* key) {
      return files[key] == 0 ? "" : percent(row[key], files[key]);
    };
    return std::vector{
        name,           figure(row["files"]), share("files"), size_text(row["bytes"]),
        share("bytes"), share("reads"),       share("writes")};
  };
  Table shares{{"Up to", "Files", "Share", "Bytes", "Share", "Reads", "Writes"}};
  for (const json& row : files["by_size"])
    shares.rows.push_back(row_of(size_text(row["up_to"]), row));
  table(shares);
  page_.add(cumulative_chart("Files by size", files["by_size"], files,
                             {"files", "bytes", "reads", "writes"}));

  shares.header[0] = "Type";
  shares.rows.clear();
  std::set<std::string> shown;
  for (const char* key : {"files", "bytes", "reads"}) {
    for (const json& row : greatest(files["by_type"], key, kMostRows / 2)) {
      const std::string type = row["type"];
      if (shown.insert(type).second)
        shares.rows.push_back(row_of(type.empty() ? "(none)" : type, row));
    }
  }
  table(shares);

  bench::Treemap map{"Each file by its size; the colour is the depth of its folder"};
  double rest = files["bytes"];
  for (const json& file : files["largest"]) {
    const std::string path = file["path"];
    const auto depth = std::ranges::count_if(path, [](char c) { return c == '/' || c == '\\'; });
    map.tiles.push_back(
        {path + ", " + size_text(file["bytes"]), file["bytes"], static_cast<int>(depth) + 1});
    rest -= map.tiles.back().area;
  }
  map.tiles.push_back({"All smaller files, " + size_text(rest), rest, 0});
  page_.add(map);
}

void Presentation::add_touched(const json& result) {
  const json& touched = result["touched"];
  heading("Touched shares");
  if (const json& tree = result["touched_of_tree"]; !tree.is_null())
    line(fmt::format("Of the tree: {} of the files, and {} of the bytes.",
                     percent(tree["share_of_files"]), percent(tree["share_of_bytes"])));
  if (touched.is_null()) return;
  line(fmt::format("Of the {} accessed files whose size is known: {} of the bytes.",
                   figure(touched["files"]), percent(touched["share_of_bytes"])));
  Table files{{"Most used", "Requests", "Size", "Touched"}};
  for (const json& file : greatest(touched["most_used"], "requests", kMostRows))
    files.rows.push_back({end_of(file["path"]), figure(file["requests"]), size_text(file["bytes"]),
                          percent(file["touched_share"])});
  table(files);
}

void Presentation::add_analysis(const json& result) {
  const auto has = [&](const char* key) { return result.contains(key) && !result[key].is_null(); };
  if (has("reads")) add_totals(result);
  if (has("read_share")) add_sizes(result);
  if (has("rates")) add_load(result);
  if (has("locality")) add_locality(result["locality"]);
  if (has("footprint")) add_reuse(result);
  if (has("files")) add_files("Accessed files", result["files"]);
  if (has("tree")) add_files("Files in the tree", result["tree"]);
  if (has("touched") || has("touched_of_tree")) add_touched(result);
  add_caveats(result);
}

void Presentation::add_caches(const json& result) {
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
  add_caveats(result);
}

void Presentation::add_caveats(const json& result) {
  if (!result["notes"].empty() || result.value("lost_events", 0L) > 0) heading("Notes");
  if (result.value("lost_events", 0L) > 0)
    line("Events lost while recording: " + figure(result["lost_events"]));
  for (const auto& [note, count] : result["notes"].items()) line(note + ": " + figure(count));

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

}  // namespace fastdrain::trace
