#include "bench/figures/server-curves/curve.h"

#include <functional>
#include <sstream>

#include "fastdrain/files.h"

namespace fastdrain::simulate {
namespace {

using flash::ServerDrive;

// A rate that is 10 % off weighs as much as a latency that is off by a factor of 2.
constexpr double kRateWeight = 7;
constexpr std::array kFitSteps{1.5, 1.2, 1.08, 1.03};

double squared_log(double ratio) { return std::pow(std::log(ratio), 2); }

double error_of(const ServerDrive& drive, const Curve& curve) {
  const flash::DriveSpec spec = drive.spec();
  if (spec.impossibility() || spec.program.front() <= 0s) return HUGE_VAL;
  double error = 0;
  for (const auto& [offered, data, fitted] : curve) {
    if (!fitted) continue;
    const LoadPoint model = measure_offered_load(spec, offered, 1);
    error += squared_log(to_seconds(model.read_p99) / to_seconds(data.read_p99)) +
             squared_log(to_seconds(model.write_p99) / to_seconds(data.write_p99)) +
             kRateWeight * kRateWeight * squared_log(model.written / data.written);
  }
  return error;
}

int scaled_count(int count, double factor) {
  return static_cast<int>(factor > 1 ? std::ceil(count * factor) : std::floor(count * factor));
}

using Change = std::function<void(ServerDrive&, double factor)>;

std::vector<Change> changes() {
  return {[](auto& d, double f) { d.random_rate = d.random_rate * (1 + (f - 1) / 8); },
          [](auto& d, double f) { d.dies = std::clamp(scaled_count(d.dies, f), 1, 64); },
          [](auto& d, double f) { d.buffer = 64_KiB * std::llround(d.buffer / 64_KiB * f); },
          [](auto& d, double f) {
            d.slice = std::chrono::round<std::chrono::microseconds>(scaled(d.slice, f));
          },
          [](auto& d, double f) { d.command_sigma = std::round(d.command_sigma * f * 100) / 100; },
          [](auto& d, double f) { d.write_slots = std::max(scaled_count(d.write_slots, f), 1); }};
}

}  // namespace

Curve read_curve(const std::string& path, std::string_view product) {
  Curve curve;
  std::istringstream table(read_file(path));
  std::string line;
  for (int number = 1; std::getline(table, line); ++number) {
    if (!line.starts_with(fmt::format("{}\t", product))) continue;
    std::istringstream fields(line.substr(product.size()));
    std::array<double, 6> values{};
    for (double& value : values) {
      if (!(fields >> value) || !(value > 0 && value <= 1e7))
        throw std::runtime_error(
            fmt::format("{}:{}: six positive numbers must follow the drive's name", path, number));
    }
    const auto time = [&](size_t column) { return from_seconds(values.at(column) / 1e3); };
    curve.push_back({values[0], {(1_MiB / 1s) * values[1], time(2), time(3), time(4), time(5)}});
  }
  if (curve.empty()) throw std::runtime_error(fmt::format("{} has no row for {}", path, product));
  for (size_t i = 0; i < curve.size(); ++i) curve[i].fitted = (curve.size() - i) % 2 == 1;
  return curve;
}

ServerDrive fit_to_curve(ServerDrive drive, const Curve& curve) {
  double least = error_of(drive, curve);
  const auto improves = [&](const Change& change, double factor) {
    ServerDrive candidate = drive;
    change(candidate, factor);
    const double error = error_of(candidate, curve);
    if (error >= least) return false;
    least = error;
    drive = candidate;
    return true;
  };
  for (const double step : kFitSteps) {
    for (const Change& change : changes()) {
      for (const double factor : {step, 1 / step}) {
        while (improves(change, factor)) continue;
      }
    }
  }
  return drive;
}

}  // namespace fastdrain::simulate
