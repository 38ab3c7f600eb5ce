#include "bench/colocate/matrix/summary.h"

#include <nlohmann/json.hpp>

#include "bench/colocate/matrix/rivals.h"
#include "bench/colocate/matrix/setup_json.h"
#include "fastdrain/interval.h"
#include "fastdrain/json_files.h"

namespace fastdrain::bench {
namespace {

using nlohmann::json;

constexpr std::array kPapersWorkloads{"apache-fetch", "apache-upload", "db-select",
                                      "db-update",    "image-fetch",   "image-upload"};

using Group = std::vector<const json*>;

// In the order in which each key first appears.
template <typename Key>
std::vector<Group> grouped(const json& items, Key key) {
  std::vector<Group> groups;
  std::map<json, size_t> places;
  for (const json& item : items) {
    const size_t place = places.try_emplace(key(item), groups.size()).first->second;
    if (place == groups.size()) groups.emplace_back();
    groups[place].push_back(&item);
  }
  return groups;
}

json names_of(const json& run) {
  json names;
  for (const char* part : {"workload", "writer", "arm"}) {
    names[part] = run.at("setup").at(part).at("name");
  }
  return names;
}

// Empty unless all of them have it.
std::vector<double> values_at(const Group& group, const std::string& path) {
  const json::json_pointer pointer("/" + path);
  std::vector<double> values;
  for (const json* item : group) {
    if (!item->contains(pointer)) return {};
    values.push_back(item->at(pointer));
  }
  return values;
}

int64_t total(const Group& group, const char* count) {
  return std::transform_reduce(
      group.begin(), group.end(), int64_t{0}, std::plus(),
      [&](const json* item) -> int64_t { return value_at<int64_t>(*item, count); });
}

json summarise_cell(const Group& runs) {
  json cell = names_of(*runs.front());
  cell["seeds"] = runs.size();
  cell["flooded"] = runs.front()->at("setup").at("arm").value("flooded", true);
  for (const char* count : {"requests", "failed"}) cell[count] = total(runs, count);
  for (const char* figure :
       {"p50_ms", "p99_ms", "bulk_mb_per_s", "job_s", "cpu_busy", "page_utilisation"}) {
    std::vector<double> values = values_at(runs, figure);
    if (values.empty()) continue;
    std::ranges::sort(values);
    cell[figure] = {{"median", (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2},
                    {"min", values.front()},
                    {"max", values.back()}};
  }
  return cell;
}

// Sets each cell against the machine as it is.
void add_cuts(json& cells) {
  const auto bulk = [](const json& cell) -> double {
    return cell.at("bulk_mb_per_s").at("median");
  };
  const auto p99 = [](const json& cell) -> double { return cell.at("p99_ms").at("median"); };
  for (json& cell : cells) {
    for (const json& other : cells) {
      if (other.at("arm") != "vanilla" || other.at("workload") != cell.at("workload") ||
          other.at("writer") != cell.at("writer")) {
        continue;
      }
      if (p99(other) > 0) cell["p99_cut"] = 1 - p99(cell) / p99(other);
      if (bulk(other) > 0 && cell.at("flooded")) cell["bulk_share"] = bulk(cell) / bulk(other);
    }
  }
}

json summarise_arm(const Group& cells) {
  const json& first = *cells.front();
  json arm{{"writer", first.at("writer")}, {"arm", first.at("arm")}};
  arm["failed"] = total(cells, "failed");
  std::vector<double> logs = values_at(cells, "p99_ms/median");
  for (double& p99 : logs) p99 = std::log(std::max(p99, 1e-3));
  arm["p99_ms"] = std::exp(mean(logs));
  for (const std::string figure : {"bulk_mb_per_s", "cpu_busy", "page_utilisation"}) {
    const auto values = values_at(cells, figure + "/median");
    if (!values.empty()) arm[figure] = mean(values);
  }
  const auto cuts = values_at(cells, "p99_cut");
  if (cuts.empty()) return arm;

  arm["p99_cut"] = mean(cuts);
  Group papers = cells;
  std::erase_if(papers, [](const json* cell) {
    return std::ranges::count(kPapersWorkloads, cell->at("workload").get<std::string>()) == 0;
  });
  if (papers.size() == kPapersWorkloads.size())
    arm["p99_cut_paper_workloads"] = mean(values_at(papers, "p99_cut"));
  return arm;
}

}  // namespace

void check_run(const json& run) {
  read_setup(run.at("setup"));
  for (const char* figure : {"p50_ms", "p99_ms", "bulk_mb_per_s", "cpu_busy"})
    value_at<double>(run, figure);
  summarise_cell({&run});
  for (const char* text : {"kernel", "level", "first_error"}) value_at<std::string>(run, text);
  value_at<std::vector<std::array<double, 2>>>(run, "percentiles");
  value_at<double>(run.at("timeline"), "step_s");
  for (const char* series : {"latency_ms", "dirty_mb", "buffer_fill", "dirty_ratio"}) {
    for (const json& value : run.at("timeline").at(series)) {
      if (!value.is_null()) value.get<double>();
    }
  }
}

json summarise(const json& runs, const json& skipped) {
  json cells = json::array();
  for (const Group& seeds : grouped(runs, names_of)) cells.push_back(summarise_cell(seeds));
  add_cuts(cells);
  json arms = json::array();
  const auto writer_and_arm = [](auto& cell) {
    return json::array({cell.at("writer"), cell.at("arm")});
  };
  for (const Group& workloads : grouped(cells, writer_and_arm))
    arms.push_back(summarise_arm(workloads));
  return {{"version", 1},
          {"kind", "colocate"},
          {"emulated", read_setup(runs.at(0).at("setup")).conditions.emulated()},
          {"skipped", skipped},
          {"arms", arms},
          {"cells", cells},
          {"rivals", compare_with_rivals(runs)},
          {"runs", runs}};
}

}  // namespace fastdrain::bench
