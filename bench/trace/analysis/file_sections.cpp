// The sections on files and users.
#include <set>

#include "bench/trace/analysis/figures.h"
#include "bench/trace/analysis/presentation.h"

namespace fastdrain::trace {
namespace {

using bench::Chart;
using bench::Table;
using nlohmann::json;

Chart touched_chart(const json& files) {
  Chart chart{Chart::kStackedBars,
              "The touched part of the most used files",
              {"%"},
              {},
              {{"touched"}, {"untouched"}}};
  for (const json& file : files) {
    if (file["touched_share"].is_null()) continue;
    const auto bar = static_cast<double>(chart.y.ticks.size());
    const std::string path = file["path"];
    chart.y.ticks[bar] = end_of(path.substr(path.find_last_of("/\\") + 1));
    const double share = 100 * file["touched_share"].get<double>();
    chart.series[0].points.push_back({share, bar});
    chart.series[1].points.push_back({100 - share, bar});
  }
  return chart;
}

}  // namespace

void Presentation::add_files(const std::string& title, const json& files) {
  heading(fmt::format("{}: {}, with {}", title, figure(files["files"]), size_text(files["bytes"])));
  if (files.value("files_of_unknown_size", 0) > 0) {
    line(fmt::format("The trace gives no size for {}; they count as far as they were accessed.",
                     figure(files["files_of_unknown_size"])));
  }
  const auto row_of = [&](const std::string& name, const json& row) {
    const auto share = [&](const char* key) {
      return files[key] == 0 ? "" : percent(row[key], files[key]);
    };
    return std::vector{
        name,           figure(row["files"]), share("files"), size_text(row["bytes"]),
        share("bytes"), share("reads"),       share("writes")};
  };
  Table shares{{"Up to", "Files", "Share", "Bytes", "Share", "Reads", "Writes"}};
  for (const json& row : files["by_size"])
    shares.rows.push_back(row_of(size_text(row["up_to"]), row));
  table(shares);
  page_.add(cumulative_chart("Files by size", files["by_size"], files,
                             {"files", "bytes", "reads", "writes"}));

  shares.header[0] = "Type";
  shares.rows.clear();
  std::set<std::string> shown;
  for (const char* key : {"files", "bytes", "reads"}) {
    for (const json& row : greatest(files["by_type"], key, kMostRows / 2)) {
      const std::string type = row["type"];
      if (shown.insert(type).second)
        shares.rows.push_back(row_of(type.empty() ? "(none)" : type, row));
    }
  }
  table(shares);

  bench::Treemap map{"Each file by its size; the colour is the depth of its folder"};
  double rest = files["bytes"];
  for (const json& file : files["largest"]) {
    const std::string path = file["path"];
    const auto depth = std::ranges::count_if(path, [](char c) { return c == '/' || c == '\\'; });
    map.tiles.push_back(
        {path + ", " + size_text(file["bytes"]), file["bytes"], static_cast<int>(depth) + 1});
    rest -= map.tiles.back().area;
  }
  map.tiles.push_back({"All smaller files, " + size_text(rest), rest, 0});
  page_.add(map);
}

void Presentation::add_touched(const json& result) {
  const json& touched = result["touched"];
  heading("Touched shares");
  if (const json& tree = result["touched_of_tree"]; !tree.is_null())
    line(fmt::format("Of the tree: {} of the files, and {} of the bytes.",
                     percent(tree["share_of_files"]), percent(tree["share_of_bytes"])));
  if (touched.is_null()) return;
  line(fmt::format("Of the {} accessed files whose size is known: {} of the bytes.",
                   figure(touched["files"]), percent(touched["share_of_bytes"])));
  Table files{{"Most used", "Requests", "Size", "Touched"}};
  for (const json& file : greatest(touched["most_used"], "requests", kMostRows))
    files.rows.push_back({end_of(file["path"]), figure(file["requests"]), size_text(file["bytes"]),
                          percent(file["touched_share"])});
  table(files);
  page_.add(touched_chart(touched["most_used"]));
}

void Presentation::add_active_files(const json& active) {
  heading("Active files");
  line(fmt::format(
      "Used more than once: {}, with {}. They are {} of the accessed files, and get {} of "
      "the reads and {} of the bytes read.",
      counted(active["files"], "file"), size_text(active["bytes"]),
      percent(active["share_of_files"]), percent(active["share_of_reads"]),
      percent(active["share_of_bytes_read"])));
}

void Presentation::add_users(const json& users) {
  heading(fmt::format("Users: {}", users.size()));
  if (users.size() > kMostRows)
    line("The busiest by bytes. --json has all, and --user chooses one.");
  Table busiest{{"User", "Reads", "Writes", "Read to write", "Read", "Written", "Share", "Files"}};
  Chart chart{Chart::kStackedBars, "Traffic by user", {}, {}, {{"reads"}, {"writes"}}};
  const AxisUnit unit =
      size_unit_for(users[0]["bytes_read"].get<double>() + users[0]["bytes_written"].get<double>());
  chart.x.label = unit.name;
  for (size_t i = 0; i < std::min(users.size(), kMostRows); ++i) {
    const json& user = users[i];
    const std::string name =
        user["user"].get<std::string>().empty() ? "(none)" : end_of(user["user"]);
    const auto bar = static_cast<double>(busiest.rows.size());
    chart.y.ticks[bar] = name;
    chart.series[0].points.push_back({user["bytes_read"].get<double>() / unit.size, bar});
    chart.series[1].points.push_back({user["bytes_written"].get<double>() / unit.size, bar});
    busiest.rows.push_back({name, figure(user["reads"]), figure(user["writes"]),
                            figure(user["read_write_ratio"]), size_text(user["bytes_read"]),
                            size_text(user["bytes_written"]), percent(user["share_of_bytes"]),
                            user["files"] == 0 ? "" : figure(user["files"])});
  }
  table(busiest);
  page_.add(chart);
}

}  // namespace fastdrain::trace
