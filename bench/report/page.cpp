#include "bench/report/page.h"

#include <fmt/core.h>

#include "fastdrain/embedded.h"
#include "fastdrain/json_files.h"

FASTDRAIN_EMBED(kChartLibrary, FASTDRAIN_CHART_JS);
FASTDRAIN_EMBED(kPageScript, "bench/report/page.js");
FASTDRAIN_EMBED(kPageStyle, "bench/report/page.css");

namespace fastdrain::bench {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Axis, label, logarithmic, ticks)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Series, name, points, note, estimated)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Treemap::Tile, name, area, colour)

void Page::heading(const std::string& text) {
  parts_.push_back({{"type", "heading"}, {"text", text}});
}

void Page::text(const std::string& text, const Selection& when) {
  parts_.push_back({{"type", "text"}, {"text", text}, {"when", when}});
}

void Page::selector(const std::string& label, const std::vector<std::string>& options,
                    const std::string& initial) {
  parts_.push_back(
      {{"type", "selector"}, {"label", label}, {"options", options}, {"initial", initial}});
}

void Page::add(const Table& table, const Selection& when) {
  parts_.push_back({{"type", "table"},
                    {"header", table.header},
                    {"names", table.name_columns},
                    {"rows", table.rows},
                    {"when", when}});
}

void Page::add(const Chart& chart, const Selection& when) {
  constexpr std::array kKinds{"lines", "points", "bars", "strip", "stacked"};
  parts_.push_back({{"type", "chart"},
                    {"kind", kKinds.at(chart.kind)},
                    {"title", chart.title},
                    {"x", chart.x},
                    {"y", chart.y},
                    {"series", chart.series},
                    {"when", when}});
}

void Page::add(const Treemap& treemap) {
  parts_.push_back({{"type", "treemap"}, {"title", treemap.title}, {"tiles", treemap.tiles}});
}

std::string Page::html() const {
  std::string data;
  // Only a '<' could end the script element, and in JSON it can stand only within a string.
  for (const char c : to_text({{"title", title_}, {"parts", parts_}})) {
    c == '<' ? data += "\\u003c" : data += c;
  }
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<title>FastDrain</title>
<style>{}</style>
<noscript>This report needs JavaScript. It loads nothing from the network.</noscript>
<main></main>
<script id="data" type="application/json">{}</script>
<script>{}</script>
<script>{}</script>
</html>
)",
                     kPageStyle, data, kChartLibrary, kPageScript);
}

}  // namespace fastdrain::bench
