// The figures of a result as words, axes and curves, for the sections of a Presentation.
#pragma once

#include "bench/report/page.h"

namespace fastdrain::trace {

inline constexpr size_t kMostRows = 10;

// Each gives "-" for null.
std::string figure(const nlohmann::json& value);
std::string percent(const nlohmann::json& share);
std::string percent(const nlohmann::json& part, const nlohmann::json& whole);
std::string size_text(const nlohmann::json& bytes);
std::string rate_text(const nlohmann::json& bytes_per_second);
std::string time_text(const nlohmann::json& seconds);
// In ms, or blank.
std::string latency_text(std::optional<double> milliseconds);
// A round length of time, or "ever" for null.
std::string window_text(const nlohmann::json& seconds);
std::string end_of(const std::string& path);
// As in "1 file" and "2 files".
std::string counted(const nlohmann::json& count, const std::string& noun);

struct AxisUnit {
  double size;
  const char* name;
};
// The largest unit of which there are two or more.
AxisUnit time_unit_for(double seconds);
AxisUnit size_unit_for(double bytes);

// By the logarithm of each row's `key`.
bench::Axis size_axis(const std::string& label, const nlohmann::json& rows, const char* key);
// The running share of each key, over classes of size.
bench::Chart cumulative_chart(const std::string& title, const nlohmann::json& classes,
                              const nlohmann::json& totals, const std::vector<std::string>& keys);
// For a strip: each value, divided by `unit`, holds for one step.
bench::Series evenly_spaced(const std::string& name, const nlohmann::json& values, double step,
                            double unit = 1);
std::vector<nlohmann::json> greatest(const nlohmann::json& rows, const char* key, size_t most);

}  // namespace fastdrain::trace
