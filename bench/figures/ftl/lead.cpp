// `lifetime` against the best of the paper's three policies, case by case.
#include "bench/figures/ftl/parts.h"
#include "fastdrain/files.h"

namespace fastdrain::simulate {
namespace {

namespace fs = std::filesystem;

struct Cases {
  std::vector<Load> loads;
  std::vector<const char*> traces;
  std::vector<double> fills;
};

Cases development_set() {
  using enum Workload;
  return {{{kPc},
           {kPhone},
           {kLinkBench},
           {kYcsbA},
           {kRandom},
           {.workload = kOltp, .locality = 0.2},
           {.workload = kRandom, .size = 16_GiB, .locality = 0.9},
           {kSequential, 48_GiB}},
          {"cloudphysics/cloudPhysicsIO.csv.xz"},
          {0.0, 0.3, 0.6, 0.75, 0.85, 0.9}};
}

// Named before any run on it. A policy that is changed for its sake needs a new one.
Cases held_out_set() {
  using enum Workload;
  return {{{.workload = kPc, .locality = 0.5},
           {.workload = kPhone, .locality = 0.5},
           {.workload = kTpcC, .locality = 0.5},
           {.workload = kOltp, .locality = 0.9},
           {.workload = kRandomMixed, .size = 16_GiB, .locality = 0.7},
           {kSequential, 24_GiB}},
          {"mobile/nexus5-installing.txt.xz", "disksim/iozone-100k.trace.xz",
           "wpa/win11-boot-diskusage.csv.xz"},
          {0.15, 0.5, 0.8}};
}

// Returns the lines for a plot.
std::string compare(Measurements& measurements, const std::string& title, Cases cases,
                    const fs::path& traces) {
  using enum flash::SlcPolicyKind;
  for (const char* name : cases.traces) {
    if (fs::exists(traces / name)) {
      cases.loads.push_back({.files = {traces / name}});
    } else {
      fmt::print("\n{} is absent, and left out.\n", (traces / name).string());
    }
  }
  Table table{{"Load", "Fill", "dwa", "ust", "q-learning", "lifetime", "Over the fastest"}, 2};
  std::string lines =
      "# load; for each fill: that in %, and the ratios of speed and amplification\n";
  for (const Load& load : cases.loads) {
    lines += name_of(load);
    for (const double fill : cases.fills) {
      auto& row =
          table.rows.emplace_back(std::vector{name_of(load), fmt::format("{:.0f} %", 100 * fill)});
      std::vector<Figures> all;
      for (const auto policy : {kDwa, kUst, kQLearning, kLifetime}) {
        const auto [speed, amplification] = all.emplace_back(measurements.mean(load, fill, policy));
        row.push_back(fmt::format("{} ({:.2f})", figure_text(speed), amplification));
      }
      const Figures best = std::ranges::max(std::span(all).first(3), {}, &Figures::speed);
      const Figures ratio{all[3].speed / best.speed, all[3].amplification / best.amplification};
      row.push_back(fmt::format("{:.3f} ({:.2f})", ratio.speed, ratio.amplification));
      lines += fmt::format(" {:.0f} {:.3f} {:.3f}", 100 * fill, ratio.speed, ratio.amplification);
    }
    lines += "\n";
  }
  show(title + ": MB/s, and write amplification", table);
  return lines;
}

}  // namespace

void compare_on_development_set(Measurements& measurements, const fs::path& traces) {
  compare(measurements, "The development set", development_set(), traces);
}

void compare_on_held_out_set(Measurements& measurements, const fs::path& traces,
                             const fs::path& data) {
  replace_file(data, compare(measurements, "The held-out set", held_out_set(), traces));
}

}  // namespace fastdrain::simulate
