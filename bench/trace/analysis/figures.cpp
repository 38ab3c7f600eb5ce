#include "bench/trace/analysis/figures.h"

#include "bench/trace/analysis/timeline.h"

namespace fastdrain::trace {

using bench::Axis;
using bench::Chart;
using bench::Series;
using nlohmann::json;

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
  if (rate.is_null()) return "-";
  const double value = rate;
  if (value >= 1e6) return to_string(BytesPerSecond{value});
  return value >= 1e3 ? bench::figure_text(value / 1e3) + " kB/s"
                      : bench::figure_text(value) + " B/s";
}
std::string time_text(const json& seconds) {
  if (seconds.is_null()) return "-";
  const AxisUnit unit = time_unit_for(seconds);
  const double value = seconds.get<double>() / unit.size;
  if (value >= 100) return fmt::format("{:.0f} {}", value, unit.name);
  return fmt::format("{:.3g} {}", value, unit.name);
}
std::string latency_text(std::optional<double> milliseconds) {
  return milliseconds ? fmt::format("{:.3f}", *milliseconds) : "";
}
std::string counted(const json& count, const std::string& noun) {
  return fmt::format("{} {}{}", figure(count), noun, count == 1 ? "" : "s");
}

AxisUnit time_unit_for(double seconds) {
  for (const AxisUnit unit : {AxisUnit{86400, "days"}, {3600, "h"}, {60, "min"}}) {
    if (seconds >= 2 * unit.size) return unit;
  }
  return seconds >= 1 || seconds == 0 ? AxisUnit{1, "s"} : AxisUnit{1e-3, "ms"};
}

AxisUnit size_unit_for(double bytes) {
  for (const AxisUnit unit : {AxisUnit{0x1p40, "TiB"}, {0x1p30, "GiB"}, {0x1p20, "MiB"}}) {
    if (bytes >= 2 * unit.size) return unit;
  }
  return {0x1p10, "KiB"};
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
    if (value >= unit && std::fmod(value, unit) == 0)
      return fmt::format("{:g} {}", value / unit, name);
  }
  return fmt::format("{:g} ms", value * 1000);
}

Axis size_axis(const std::string& label, const json& rows, const char* key) {
  Axis axis{label};
  for (const json& row : rows) axis.ticks[std::log2(row[key].get<double>())] = size_text(row[key]);
  return axis;
}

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

Series evenly_spaced(const std::string& name, const json& values, double step, double unit) {
  Series series{name};
  for (size_t i = 0; i <= values.size(); ++i)
    series.points.push_back({step * static_cast<double>(i),
                             values[std::min(i, values.size() - 1)].get<double>() / unit});
  return series;
}

std::vector<json> greatest(const json& rows, const char* key, size_t most) {
  std::vector<json> sorted(rows.begin(), rows.end());
  std::ranges::stable_sort(sorted, std::greater<>(),
                           [&](const json& row) { return row[key].get<double>(); });
  sorted.resize(std::min(sorted.size(), most));
  return sorted;
}

}  // namespace fastdrain::trace
