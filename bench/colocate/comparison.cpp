#include "bench/colocate/comparison.h"

#include <fmt/core.h>

#include <functional>
#include <nlohmann/json.hpp>

namespace fastdrain::bench {

std::string results_table(const nlohmann::json& runs) {
  using nlohmann::json;
  std::string table;
  const auto row = [&](std::string_view title,
                       const std::function<std::string(const json&)>& cell) {
    table += fmt::format("{:<28}", title);
    for (const json& run : runs) {
      const size_t width = std::max<size_t>(run.at("label").get<std::string>().size(), 8) + 2;
      table += fmt::format("{:>{}}", cell(run), width);
    }
    table += '\n';
  };
  const auto number = [](const json& run, const char* path) {
    return run.at(json::json_pointer(path)).get<double>();
  };
  const auto figures = [&](std::string_view title, const char* path, int digits, double factor) {
    row(title, [&](const json& run) {
      return fmt::format("{:.{}f}", number(run, path) * factor, digits);
    });
  };
  const auto change = [&](const char* path) {
    if (runs.size() < 2 || number(runs.front(), path) == 0) return;
    row("  against the first column", [&](const json& run) {
      return fmt::format("{:+.1f} %", 100 * (number(run, path) / number(runs.front(), path) - 1));
    });
  };

  row("", [](const json& run) { return run.at("label").get<std::string>(); });
  figures("commit p50, ms", "/commit/p50_ms", 1, 1);
  figures("commit p99, ms", "/commit/p99_ms", 1, 1);
  change("/commit/p99_ms");
  figures("read p50, ms", "/read/p50_ms", 2, 1);
  figures("read p99, ms", "/read/p99_ms", 2, 1);
  figures("durable throughput, MB/s", "/durable_mb_per_s", 1, 1);
  change("/durable_mb_per_s");
  figures("CPU busy, %", "/cpu_busy", 0, 100);
  return table;
}

}  // namespace fastdrain::bench
