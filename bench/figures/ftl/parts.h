// The parts of ftl-figures. Each prints its tables, and some write the data of a plot.
#pragma once

#include <filesystem>

#include "bench/figures/ftl/measurements.h"
#include "bench/report/table.h"

namespace fastdrain::simulate {

using bench::figure_text;
using bench::Table;

void time_simulator(const char* program);
void check_model();
void sweep_claim(Measurements& measurements, const std::filesystem::path& data);
void check_pretraining();
// `traces` is the folder of the public traces. Without it, they are left out.
void compare_on_development_set(Measurements& measurements, const std::filesystem::path& traces);
void compare_on_held_out_set(Measurements& measurements, const std::filesystem::path& traces,
                             const std::filesystem::path& data);

inline std::string change(double ratio) { return fmt::format("{:+.0f} %", 100 * (ratio - 1)); }

inline void show(const std::string& title, const Table& table) {
  fmt::print("\n{} (simulated)\n{}", title, table_text(table));
  std::fflush(stdout);
}

}  // namespace fastdrain::simulate
