#include "bench/profile/method/estimate.h"

#include <numbers>
#include <numeric>

#include "bench/profile/method/outliers.h"

namespace fastdrain::profile {
namespace {

struct Line {
  Times base{};
  Times slope{};

  [[nodiscard]] Times at(Bytes size) const {
    Times times{};
    for (const Pattern p : kPatterns) times[p] = std::max(base[p] + slope[p] * size.real(), 1e-3);
    return times;
  }
};

// Least squares of the relative error, or the largest size would be the only one to matter.
Line regression(const std::vector<std::pair<Bytes, Times>>& known) {
  Line line;
  for (const Pattern p : kPatterns) {
    const auto weighted_sum = [&](auto term) {
      double sum = 0;
      for (const auto& [size, times] : known)
        sum += term(size.real(), times[p]) / (times[p] * times[p]);
      return sum;
    };
    const double weight = weighted_sum([](double, double) { return 1.0; });
    const double mean_x = weighted_sum([](double x, double) { return x; }) / weight;
    const double mean_y = weighted_sum([](double, double y) { return y; }) / weight;
    const double xx = weighted_sum([&](double x, double) { return (x - mean_x) * (x - mean_x); });
    const double xy = weighted_sum([&](double x, double y) { return (x - mean_x) * (y - mean_y); });
    line.slope[p] = known.size() > 1 ? xy / xx : 0;
    line.base[p] = mean_y - line.slope[p] * mean_x;
  }
  return line;
}

double miss(const Line& line, const std::pair<Bytes, Times>& point) {
  const Times fitted = line.at(point.first);
  double worst = 0;
  for (const Pattern p : kPatterns)
    worst = std::max(worst, std::abs(fitted[p] / point.second[p] - 1));
  return worst;
}

Point point_of(const std::vector<Times>& repetitions, double tolerance, double t) {
  const auto count = static_cast<double>(repetitions.size());
  Point point{static_cast<int>(count), {}, count > 1};
  for (const Pattern p : kPatterns) {
    double squares = 0;
    for (const Times& times : repetitions) point.mean[p] += times[p] / count;
    for (const Times& times : repetitions) squares += std::pow(times[p] - point.mean[p], 2);
    point.settled =
        point.settled && t * std::sqrt(squares / (count - 1) / count) <= tolerance * point.mean[p];
  }
  return point;
}

}  // namespace

// With t = sqrt(n) tan(a), the density of the angle a is in proportion to cos(a)^(n - 1).
double student_t(double confidence, int degrees_of_freedom) {
  constexpr int kSlices = 1000;
  constexpr double kSlice = std::numbers::pi / 2 / kSlices;
  std::array<double, kSlices> areas{};
  for (int i = 0; i < kSlices; ++i)
    areas.at(i) = std::pow(std::cos((i + 0.5) * kSlice), degrees_of_freedom - 1);
  double left = confidence * std::reduce(areas.begin(), areas.end());
  int slice = 0;
  while (slice + 1 < kSlices && left > areas.at(slice)) left -= areas.at(slice++);
  return std::sqrt(degrees_of_freedom) * std::tan((slice + left / areas.at(slice)) * kSlice);
}

Estimate::Estimate(const Profile& profile) : differences(find_differences(profile)) {
  const bool most_agree = 2 * std::ranges::count(differences, "") > std::ssize(differences);
  std::vector<Features> surveys;
  for (size_t node = 0; node < differences.size(); ++node) {
    counts.push_back(!most_agree || differences[node].empty());
    if (counts.back() && profile.nodes[node].features)
      surveys.push_back(*profile.nodes[node].features);
  }
  if (!surveys.empty()) features.emplace();
  for (const Feature& each : features ? std::span(kFeatures) : std::span<const Feature>()) {
    std::vector<double> values(surveys.size());
    std::ranges::transform(surveys, values.begin(), each.member);
    *features.*each.member = median(values);
  }

  summarise(profile);
  const Method& method = profile.method;
  for (const SizeRange& range : method.ranges)
    fit(range.sizes(), method.fit_error > 0 ? method.fit_error : HUGE_VAL, HUGE_VAL);
  // A measurement is better than a line through it.
  for (const auto& [size, point] : points) times[size] = point.mean;
}

void Estimate::summarise(const Profile& profile) {
  std::map<Bytes, std::vector<Times>> by_size;
  for (const Sample& sample : profile.samples) {
    if (counts[sample.node]) by_size[sample.size].push_back(sample.times);
  }
  std::map<size_t, double> t_for;
  for (const auto& [size, repetitions] : by_size) {
    const auto [t, added] = t_for.try_emplace(repetitions.size());
    if (added) t->second = student_t(profile.method.confidence, std::max<int>(t->first - 1, 1));
    points[size] = point_of(repetitions, profile.method.tolerance, t->second);
  }
}

void Estimate::fit(std::span<const Bytes> sizes, double bound, double inherited) {
  if (!points.contains(sizes.front()) || !points.contains(sizes.back())) return;
  std::vector<std::pair<Bytes, Times>> known;
  for (const Bytes size : sizes) {
    if (points.contains(size)) known.emplace_back(size, points[size].mean);
  }
  const Line line = regression(known);
  const auto miss_of = [&](const auto& point) { return miss(line, point); };
  const double worst = miss_of(std::ranges::max(known, {}, miss_of));
  if (known.size() > 2 && worst > bound) {
    const Bytes cut =
        std::ranges::max(std::span(known).subspan(1, known.size() - 2), {}, miss_of).first;
    const size_t index = std::ranges::find(sizes, cut) - sizes.begin();
    fit(sizes.first(index + 1), bound, worst);
    fit(sizes.subspan(index), bound, worst);
    return;
  }
  for (const Bytes size : sizes) times[size] = line.at(size);

  const bool untested = known.size() == 2 && sizes.size() > 2;
  if (!untested || inherited <= doubt) return;
  doubt = inherited;
  // Times bend where requests are small, so this halves the ratio and not the difference.
  const Bytes middle{std::llround(std::sqrt(sizes.front().real() * sizes.back().real()))};
  worth_measuring = std::min(*std::ranges::lower_bound(sizes, middle), sizes[sizes.size() - 2]);
}

}  // namespace fastdrain::profile
