#include "bench/profile/method/outliers.h"

#include <cmath>
#include <map>

namespace fastdrain::profile {
namespace {

// Well above the default tolerance of a measurement.
constexpr double kUnlike = 1.25;
// One repetition can be bad luck.
constexpr size_t kLeastEvidence = 2;

// A node is compared with the median of all, which one odd drive among three does not move. Of two
// that disagree, neither can be trusted, and each is compared with the other.
double typical(const std::map<size_t, double>& by_node, size_t node) {
  std::vector<double> values;
  for (const auto& [other, value] : by_node) {
    if (other != node || by_node.size() > 2) values.push_back(value);
  }
  return median(values);
}

// Whether the 99 % interval of their median is clear of the usual. Its ends are ranks of the sign
// test, since times on a busy host follow no one distribution.
bool surely_unlike(std::vector<double> ratios) {
  if (ratios.size() < kLeastEvidence) return false;
  std::ranges::sort(ratios);
  const auto count = static_cast<double>(ratios.size());
  const auto outside = static_cast<size_t>(std::max((count - 2.58 * std::sqrt(count)) / 2, 0.0));
  return ratios[outside] >= kUnlike || ratios[ratios.size() - 1 - outside] <= 1 / kUnlike;
}

void note_if_unlike(std::string& text, std::string_view what, double ratio) {
  if (ratio < kUnlike && ratio > 1 / kUnlike) return;
  text += fmt::format("{}{} {:+.0f} %", text.empty() ? "" : ", ", what, 100 * (ratio - 1));
}

void compare_rates(const Profile& profile, std::vector<std::string>& differences) {
  for (const auto& [member, what] :
       {std::pair{&Features::sustained_write_rate, "sustained write rate"},
        {&Features::burst_write_rate, "burst write rate"}}) {
    std::map<size_t, double> rates;
    for (size_t node = 0; node < profile.nodes.size(); ++node) {
      if (const auto& found = profile.nodes[node].features) rates[node] = *found.*member;
    }
    if (rates.size() < 2) return;
    for (const auto& [node, rate] : rates)
      note_if_unlike(differences[node], what, rate / typical(rates, node));
  }
}

void compare_times(const Profile& profile, Pattern pattern, std::vector<std::string>& differences) {
  std::map<Bytes, std::map<size_t, std::vector<double>>> times;
  for (const auto& [node, size, all] : profile.samples)
    times[size][node].push_back(all.at(pattern));
  std::map<size_t, std::vector<double>> ratios;
  for (const auto& [size, by_node] : times) {
    if (by_node.size() < std::clamp<size_t>(profile.nodes.size(), 2, 3)) continue;
    std::map<size_t, double> medians;
    for (const auto& [node, own] : by_node) medians[node] = median(own);
    for (const auto& [node, own] : by_node) {
      for (const double time : own) ratios[node].push_back(time / typical(medians, node));
    }
  }
  std::string what = std::string(kPatternTitles.at(pattern)) + " time";
  what[0] = static_cast<char>(std::tolower(what[0]));
  for (const auto& [node, own] : ratios) {
    if (surely_unlike(own)) note_if_unlike(differences[node], what, median(own));
  }
}

}  // namespace

std::vector<std::string> find_differences(const Profile& profile) {
  std::vector<std::string> differences(profile.nodes.size());
  if (profile.nodes.size() < 2) return differences;
  compare_rates(profile, differences);
  for (const Pattern pattern : kPatterns) compare_times(profile, pattern, differences);
  return differences;
}

}  // namespace fastdrain::profile
