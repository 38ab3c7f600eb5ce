// The sections on load over time, locality, footprint and dependencies.
#include "bench/trace/analysis/figures.h"
#include "bench/trace/analysis/presentation.h"

namespace fastdrain::trace {
namespace {

using bench::Chart;
using bench::Table;
using nlohmann::json;

// Reads and writes together, in each step.
json both_ops(const json& steps, const std::string& key) {
  json sums = steps["read_" + key];
  for (size_t i = 0; i < sums.size(); ++i)
    sums[i] = sums[i].get<double>() + steps["write_" + key][i].get<double>();
  return sums;
}

json peak_of(const json& values) { return *std::max_element(values.begin(), values.end()); }

Chart load_chart(const json& steps, const std::string& key, const std::string& title,
                 AxisUnit unit) {
  const double step = steps["step_seconds"];
  const AxisUnit time = time_unit_for(step * static_cast<double>(steps["read_iops"].size()));
  const auto series = [&](const char* name, const json& values) {
    return evenly_spaced(name, values, step / time.size, unit.size);
  };
  return {Chart::kStrip,
          fmt::format("{}, in steps of {}", title, window_text(step)),
          {time.name},
          {unit.name},
          {series("reads", steps["read_" + key]), series("writes", steps["write_" + key]),
           series("both", both_ops(steps, key))}};
}

// The charts' steps may be shorter or longer than a second, and then have peaks of their own.
Table load_table(const json& result, const json& steps) {
  const json& rates = result["rates"];
  const bool own_step = steps["step_seconds"] != 1;
  const bool seconds = !rates["peak_iops"].is_null();
  Table load{
      {"", "Average", "Busiest second", "Busiest " + window_text(steps["step_seconds"]), "Most"},
      1,
      {{"IOPS", figure(rates["average_iops"]), seconds ? figure(rates["peak_iops"]) : "",
        own_step ? figure(peak_of(both_ops(steps, "iops"))) : "", ""},
       {"Throughput", rate_text(rates["average_bytes_per_second"]),
        seconds ? rate_text(rates["peak_bytes_per_second"]) : "",
        own_step ? rate_text(peak_of(both_ops(steps, "bytes_per_second"))) : "", ""}}};
  if (const json& queue = result["queue"]; !queue.is_null())
    load.rows.push_back({"Queue length", figure(queue["mean"]), "", "", figure(queue["max"])});
  return load;
}

}  // namespace

void Presentation::add_load(const json& result) {
  const json& rates = result["rates"];
  if (rates["seconds"] == 0) return;
  heading("Load over " + time_text(rates["seconds"]));
  const json& steps = rates["fine"].is_null() ? rates : rates["fine"];
  table(load_table(result, steps));
  page_.add(load_chart(steps, "iops", "Requests a second", {1, "IOPS"}));
  const bool slow = peak_of(both_ops(steps, "bytes_per_second")) < 1e5;
  page_.add(load_chart(steps, "bytes_per_second", "Throughput",
                       slow ? AxisUnit{1e3, "kB/s"} : AxisUnit{1e6, "MB/s"}));
  line(fmt::format("Bursts: {}.{}", result["bursts"].size(),
                   result["bursts"].size() > kMostRows ? " The largest:" : ""));
  auto largest = greatest(result["bursts"], "requests", kMostRows);
  std::ranges::sort(largest, {},
                    [](const json& burst) { return burst["start_seconds"].get<double>(); });
  Table bursts{{"Kind", "From", "For", "Requests", "Share", "Bytes"}};
  for (const json& burst : largest) {
    bursts.rows.push_back({burst["load_phase"] == true ? "load phase" : "burst",
                           time_text(burst["start_seconds"]), time_text(burst["seconds"]),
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

// The page has a chart for each length of window. The table has the longest.
void Presentation::add_footprint_over_time(const json& lengths) {
  constexpr size_t kMostWindows = 14;
  constexpr std::array<std::pair<const char*, const char*>, 3> kCurves{
      {{"traffic", "traffic_bytes"}, {"footprint", "bytes"}, {"active footprint", "active_bytes"}}};
  if (lengths.empty()) return;
  const json& longest = lengths.back();
  const size_t count = longest["bytes"].size();
  Table windows{
      {"Window of " + window_text(longest["window_seconds"]), "Traffic", "Footprint", "Active"}};
  for (size_t i = 0; i < std::min(count, kMostWindows); ++i) {
    auto& row = windows.rows.emplace_back(1, std::to_string(i + 1));
    for (const auto& [name, key] : kCurves) row.push_back(size_text(longest[key][i]));
  }
  table(windows);
  if (count > kMostWindows)
    line(fmt::format("These are the first {} of {}; --json has all.", kMostWindows, count));

  for (const json& length : lengths) {
    const double step = length["window_seconds"];
    const AxisUnit time = time_unit_for(step * static_cast<double>(length["bytes"].size()));
    const AxisUnit size =
        size_unit_for(std::max(peak_of(length["traffic_bytes"]), peak_of(length["bytes"])));
    Chart chart{Chart::kStrip,
                "Traffic and footprint in each " + window_text(step),
                {time.name},
                {size.name}};
    for (const auto& [name, key] : kCurves)
      chart.series.push_back(evenly_spaced(name, length[key], step / time.size, size.size));
    page_.add(chart);
  }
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
  add_footprint_over_time(result["footprint_over_time"]);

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

}  // namespace fastdrain::trace
