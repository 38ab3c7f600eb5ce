#include "bench/simulate/charts.h"

#include "fastdrain/units.h"

namespace fastdrain::simulate {
namespace {

using bench::Chart;
using nlohmann::json;

Chart breakdown_chart(Runs runs, const std::string& load) {
  Chart chart{Chart::kStackedBars, "Where the time goes", {"Seconds in flash, over all dies"}};
  for (const auto& [key, title] : kBreakdown) chart.series.push_back({title});
  for (const json& run : runs) {
    if (setting_text(run, "load") != load) continue;
    const auto bar = static_cast<double>(chart.y.ticks.size());
    chart.y.ticks[bar] = label(runs, run, "load");
    for (size_t i = 0; i < kBreakdown.size(); ++i) {
      const double seconds = run["die_seconds"][kBreakdown.at(i).first];
      if (seconds > 0) chart.series[i].points.push_back({seconds, bar});
    }
  }
  std::erase_if(chart.series, [](const auto& series) { return series.points.empty(); });
  return chart;
}

// On a scale of doublings, with one more step at the top for writes of any size.
Chart threshold_chart(Runs runs, const std::string& load) {
  Chart chart{Chart::kLines, "Threshold: the largest write that goes to SLC", {"Written, GiB"}};
  const auto shown = [&](const json& run) {
    return setting_text(run, "load") == load && run["slc_policy"] != "none";
  };
  Bytes top = 512_KiB;
  for (const json& run : runs) {
    for (const json& point : run["timeline"]) {
      if (shown(run) && point["slc_threshold_bytes"] > top.count)
        top = {point["slc_threshold_bytes"]};
    }
  }
  const double any = std::ceil(std::log2(top.real())) + 1;
  for (Bytes size = 4_KiB; std::log2(size.real()) < any; size = size * 2)
    chart.y.ticks[std::log2(size.real())] = to_string(size);
  chart.y.ticks[any] = "any size";
  for (const json& run : runs) {
    if (!shown(run)) continue;
    auto& points = chart.series.emplace_back(bench::Series{label(runs, run, "load")}).points;
    for (const json& point : run["timeline"]) {
      const json& threshold = point["slc_threshold_bytes"];
      points.push_back({point["bytes_written"].get<double>() / (1_GiB).real(),
                        threshold.is_null()
                            ? any
                            : std::log2(std::max(threshold.get<double>(), (4_KiB).real()))});
    }
  }
  return chart;
}

}  // namespace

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
  for (const Chart& chart :
       {speeds, breakdown_chart(runs, load), size, threshold_chart(runs, load), used, speed}) {
    if (!chart.series.empty()) page.add(chart, {{"Load", load}});
  }
}

void add_gains(bench::Page& page, Runs runs) {
  Chart chart{
      Chart::kBars, "Write throughput against the same drive with no SLC cache", {"Times as fast"}};
  for (const json& run : runs) {
    const json gain = gain_from_cache(runs, run);
    if (!gain.is_null()) chart.series.push_back({label(runs, run), {{gain, 0}}, cell(gain)});
  }
  if (!chart.series.empty()) return page.add(chart);
  if (std::ranges::any_of(runs, [](const json& run) { return run["slc_policy"] != "none"; }))
    page.text(
        "With none among the values of --policy, each run is also set against the drive with no "
        "SLC cache.");
}

}  // namespace fastdrain::simulate
