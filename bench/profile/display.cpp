#include "bench/profile/display.h"

#include <fmt/ranges.h>

#include <numeric>
#include <set>

#include "bench/profile/method/outliers.h"
#include "bench/profile/method/twin.h"
#include "bench/report/page.h"

namespace fastdrain::profile {
namespace {

using bench::figure_text;
using bench::Table;
using nlohmann::json;
using All = std::span<const Shown>;

struct Section {
  std::string title;
  Table table;
  std::vector<std::string> remarks{};
};

std::string per_cent(double share) { return fmt::format("{:.1f} %", 100 * share); }

std::string feature_text(const Feature& feature, const Features& found) {
  const std::string_view key = feature.key;
  const double value = found.*feature.member;
  if (key.ends_with("_us")) return figure_text(value) + " us";
  if (key.ends_with("_rate")) return to_string(BytesPerSecond{value});
  if (!key.ends_with("_bytes")) return fmt::format("{:.0f}", value);
  return value > 0 ? to_string(Bytes{std::llround(value)}) : "none";
}

std::optional<double> feature_change(const Feature& feature, const Shown& base,
                                     const Shown& other) {
  if (!base.estimate.features || !other.estimate.features) return std::nullopt;
  const double from = *base.estimate.features.*feature.member;
  const double to = *other.estimate.features.*feature.member;
  return from > 0 ? std::optional(to / from - 1) : to == 0 ? std::optional(0.0) : std::nullopt;
}

// At each size that both have. With no pattern, for all four.
std::vector<double> time_differences(const Shown& base, const Shown& other,
                                     std::optional<Pattern> only) {
  std::vector<double> differences;
  for (const auto& [size, times] : base.estimate.times) {
    const auto found = other.estimate.times.find(size);
    for (const Pattern p : kPatterns) {
      if (found != other.estimate.times.end() && only.value_or(p) == p)
        differences.push_back(std::abs(found->second[p] / times[p] - 1));
    }
  }
  return differences;
}

Section features_section(All all) {
  Section section{"The drive", {{""}}};
  for (const Shown& shown : all) {
    section.table.header.push_back(shown.name);
    if (&shown != all.data()) section.table.header.emplace_back("Change");
  }
  for (const Feature& feature : kFeatures) {
    if (feature.title == nullptr) continue;
    auto& row = section.table.rows.emplace_back(1, feature.title);
    for (const Shown& shown : all) {
      const auto& found = shown.estimate.features;
      row.push_back(found ? feature_text(feature, *found) : "not measured");
      const auto change = feature_change(feature, all[0], shown);
      if (&shown != all.data())
        row.push_back(change ? fmt::format("{:+.1f} %", 100 * *change) : "");
    }
  }
  if (const auto& found = all[0].estimate.features; found && all.size() == 1) {
    if (found->slc_bytes == 0) {
      section.remarks.push_back(
          fmt::format("No SLC cache showed in {} of writing. A larger one needs a larger --budget "
                      "and room for its file.",
                      to_string(Bytes{std::llround(found->slc_searched_bytes)})));
    }
    section.remarks.push_back("io.cost.model: " +
                              io_cost_model(*found, all[0].profile.nodes[0].number));
  }
  return section;
}

// A terminal gets the sizes that were measured, and the powers of two.
Section sizes_section(const Shown& shown, bool every_size) {
  Section section{"Time for one request, us", {{"Size"}}};
  Table& table = section.table;
  table.header.insert(table.header.end(), kPatternTitles.begin(), kPatternTitles.end());
  table.header.insert(table.header.end(), {"Read ratio", "Write ratio", "Repetitions"});
  std::array<std::vector<double>, 2> ratios;
  bool unsettled = false;
  for (const auto& [size, times] : shown.estimate.times) {
    ratios[0].push_back(read_ratio(times));
    ratios[1].push_back(write_ratio(times));
    const auto found = shown.estimate.points.find(size);
    const bool measured = found != shown.estimate.points.end();
    if (!every_size && !measured && !std::has_single_bit(size.u64())) continue;
    auto& row = table.rows.emplace_back(1, fmt::format("{} KiB", size / 1_KiB));
    for (const double value : times) row.push_back(figure_text(value));
    for (const auto& each : ratios) row.push_back(fmt::format("{:.2f}", each.back()));
    row.push_back(measured
                      ? std::to_string(found->second.count) + (found->second.settled ? "" : "*")
                      : "fitted");
    unsettled = unsettled || (measured && !found->second.settled);
  }
  for (size_t i = 0; i < 2 && !ratios[0].empty(); ++i) {
    const auto [least, most] = std::ranges::minmax(ratios.at(i));
    const double mean = std::reduce(ratios.at(i).begin(), ratios.at(i).end()) /
                        static_cast<double>(ratios[0].size());
    section.remarks.push_back(
        fmt::format("Sequential to random {} throughput: {:.2f} on average, from {:.2f} to {:.2f}.",
                    i == 0 ? "read" : "write", mean, least, most));
  }
  if (unsettled) section.remarks.emplace_back("* The repetitions vary too much for the tolerance.");
  return section;
}

Section differences_section(All all) {
  Section section{"Time for one request, against " + all[0].name,
                  {{"Profile", "Pattern", "Median difference", "Largest"}, 2}};
  for (const Shown& shown : all.subspan(1)) {
    const auto add = [&](const char* title, std::optional<Pattern> pattern) {
      const auto found = time_differences(all[0], shown, pattern);
      if (found.empty()) return;
      section.table.rows.push_back(
          {shown.name, title, per_cent(median(found)), per_cent(std::ranges::max(found))});
    };
    for (const Pattern pattern : kPatterns) add(kPatternTitles.at(pattern), pattern);
    add("All", std::nullopt);
  }
  if (section.table.rows.empty())
    section.remarks.emplace_back("They have no request size in common.");
  return section;
}

// The profiles in the order of what one test moves, if each has a size of its own and request
// sizes.
std::map<Bytes, const Shown*> by_file_size(All all) {
  std::map<Bytes, const Shown*> sorted;
  for (const Shown& shown : all) {
    if (!shown.estimate.times.empty()) sorted[shown.profile.method.test_size] = &shown;
  }
  if (sorted.size() < std::max<size_t>(all.size(), 2)) sorted.clear();
  return sorted;
}

// The request sizes that every profile has measured.
std::vector<Bytes> measured_in_all(All all) {
  std::vector<Bytes> sizes;
  for (const auto& point : all[0].estimate.points) {
    const auto has = [&](const Shown& shown) {
      return shown.estimate.points.contains(point.first) &&
             shown.estimate.times.contains(point.first);
    };
    if (std::ranges::all_of(all, has)) sizes.push_back(point.first);
  }
  return sizes;
}

Section file_sizes_section(All all) {
  Section section{"Time for one request by file size, us", {{"Request", "File"}, 2}};
  Table& table = section.table;
  table.header.insert(table.header.end(), kPatternTitles.begin(), kPatternTitles.end());
  table.header.insert(table.header.end(), {"Read ratio", "Write ratio"});
  for (const Bytes request : measured_in_all(all)) {
    for (const auto& [file, shown] : by_file_size(all)) {
      const Times& times = shown->estimate.times.at(request);
      auto& row = table.rows.emplace_back(std::vector{to_string(request), to_string(file)});
      for (const double value : times) row.push_back(figure_text(value));
      for (const double value : {read_ratio(times), write_ratio(times)})
        row.push_back(fmt::format("{:.2f}", value));
    }
  }
  return section;
}

void add_file_size_charts(bench::Page& page, All all) {
  const auto sizes = measured_in_all(all);
  if (by_file_size(all).empty() || sizes.empty()) return;
  for (const Bytes request : std::set{sizes.front(), sizes.back()}) {
    bench::Chart chart{bench::Chart::kLines,
                       fmt::format("Time for a request of {}, by file size", to_string(request)),
                       {"File size, MiB"},
                       {"us"}};
    for (const Pattern pattern : kPatterns) {
      auto& points = chart.series.emplace_back(bench::Series{kPatternTitles.at(pattern)}).points;
      for (const auto& [file, shown] : by_file_size(all))
        points.push_back({file / 1_MiB, shown->estimate.times.at(request)[pattern]});
    }
    page.add(chart);
  }
}

Section nodes_section(All all) {
  Section section{"Measured on", {{"Node", "Device", "Model"}, 3}};
  for (const auto& [name, profile, estimate] : all) {
    for (size_t i = 0; i < profile.nodes.size(); ++i) {
      const Node& node = profile.nodes[i];
      const std::vector row{node.name(), node.device, node.model};
      if (all.size() == 1 || std::ranges::count(section.table.rows, row) == 0)
        section.table.rows.push_back(row);
      if (!estimate.differences[i].empty()) {
        section.remarks.push_back(fmt::format("{} differs from the rest{}: {}.", node.name(),
                                              estimate.counts[i] ? "" : ", and is left out",
                                              estimate.differences[i]));
      }
      if (!node.failure.empty())
        section.remarks.push_back(node.name() + " was lost: " + node.failure);
    }
    section.remarks.push_back(
        fmt::format("{} took {} s and wrote {}.{}", name, figure_text(profile.seconds),
                    to_string(profile.written),
                    profile.complete ? "" : " It is unfinished; 'run --resume' goes on."));
  }
  return section;
}

std::vector<Section> sections(All all, bool every_size) {
  std::vector<Section> list{nodes_section(all)};
  if (std::ranges::any_of(all,
                          [](const Shown& shown) { return shown.estimate.features.has_value(); }))
    list.push_back(features_section(all));
  if (all.size() > 1) {
    if (!by_file_size(all).empty() && !measured_in_all(all).empty())
      list.push_back(file_sizes_section(all));
    list.push_back(differences_section(all));
  } else if (!all[0].estimate.times.empty()) {
    list.push_back(sizes_section(all[0], every_size));
  }
  return list;
}

void add_charts(bench::Page& page, All all) {
  bench::Axis sizes{"Request size, KiB", true};
  bench::Chart times{bench::Chart::kLines, "Time for one request", sizes, {"us", true}};
  bench::Chart ratios{bench::Chart::kLines, "Sequential to random throughput", sizes, {"Ratio"}};
  for (const Shown& shown : all) {
    const auto add = [&](bench::Chart& chart, const std::string& title, auto value_of) {
      chart.series.push_back({all.size() > 1 ? title + ", " + shown.name : title});
      for (const auto& [size, at] : shown.estimate.times) {
        chart.series.back().points.push_back({size / 1_KiB, value_of(at)});
        chart.series.back().estimated.push_back(!shown.estimate.points.contains(size));
      }
    };
    if (shown.estimate.times.empty()) continue;
    for (const Pattern p : kPatterns)
      add(times, kPatternTitles.at(p), [p](const Times& at) { return at[p]; });
    add(ratios, "Reads", read_ratio);
    add(ratios, "Writes", write_ratio);
  }
  if (times.series.empty()) return;
  page.text("Marks are sizes that were measured. Dashed lines are estimates, fitted to them.");
  page.add(times);
  page.add(ratios);
}

// A spreadsheet would run a name that begins like a formula.
std::string csv_cell(const std::string& text) {
  std::string quoted = text.find_first_of("=+-@") == 0 ? "\"./" : "\"";
  for (const char c : bench::terminal_safe(text)) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + "\"";
}

}  // namespace

std::string profiles_text(All all) {
  std::string text;
  for (const auto& [title, table, remarks] : sections(all, false)) {
    text += (text.empty() ? "" : "\n") + bench::terminal_safe(title) + "\n" + table_text(table);
    for (const std::string& remark : remarks) text += bench::terminal_safe(remark) + "\n";
  }
  return text;
}

std::string profiles_csv(All all) {
  std::string text = fmt::format("profile,size_bytes,{},read_ratio,write_ratio,repetitions\n",
                                 fmt::join(kPatternKeys, ","));
  for (const auto& [name, profile, estimate] : all) {
    for (const auto& [size, times] : estimate.times) {
      text += fmt::format("{},{},{:.3f},{:.4f},{:.4f},{}\n", csv_cell(name), size.count,
                          fmt::join(times, ","), read_ratio(times), write_ratio(times),
                          estimate.points.contains(size) ? estimate.points.at(size).count : 0);
    }
  }
  return text;
}

std::string profiles_html(All all) {
  bench::Page page(all.size() > 1 ? "Drive profiles" : "Drive profile");
  add_file_size_charts(page, all);
  add_charts(page, all);
  for (const auto& [title, table, remarks] : sections(all, true)) {
    page.heading(title);
    page.add(table);
    for (const std::string& remark : remarks) page.text(remark);
  }
  return page.html();
}

json comparison_json(All all) {
  json others = json::array();
  for (const Shown& shown : all.subspan(1)) {
    json& other =
        others.emplace_back(json{{"profile", shown.name}, {"seconds", shown.profile.seconds}});
    for (const Feature& feature : kFeatures) {
      const auto change = feature_change(feature, all[0], shown);
      other["feature_changes"][feature.key] = change ? json(*change) : json();
    }
    const auto summary = [&](std::optional<Pattern> pattern) {
      const auto found = time_differences(all[0], shown, pattern);
      return found.empty() ? json()
                           : json{{"median", median(found)}, {"largest", std::ranges::max(found)}};
    };
    for (const Pattern p : kPatterns) other["time_differences"][kPatternKeys.at(p)] = summary(p);
    other["time_differences"]["all"] = summary(std::nullopt);
  }
  json files = json::array();
  for (const auto& [size, shown] : by_file_size(all)) {
    files.push_back({{"profile", shown->name},
                     {"file_bytes", size.count},
                     {"sizes", profile_json(shown->profile)["sizes"]}});
  }
  return {{"version", 1},
          {"by_file_size", files},
          {"reference", all[0].name},
          {"seconds", all[0].profile.seconds},
          {"others", others}};
}

}  // namespace fastdrain::profile
