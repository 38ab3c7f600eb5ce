#include "daemon/client/trial_page.h"

#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "daemon/client/trial_report.h"

namespace fastdrain::ctl {
namespace {

using nlohmann::json;

constexpr const char* kPageStyle =
    "body{font:16px/1.5 system-ui,sans-serif;color:#222;max-width:52em;margin:2em auto;padding:0 "
    "1em}"
    "table{border-collapse:collapse;width:100%}th,td{padding:.3em .6em;text-align:right;"
    "border-bottom:1px solid #ccc}tr>:first-child{text-align:left}figure{margin:1.5em 0}"
    "figcaption{font-weight:600}svg{width:100%;font-size:12px}line{stroke:#ddd}"
    ".observe{fill:#d55e00;color:#d55e00}.pace{fill:#0072b2;color:#0072b2}small{color:#555}";

std::string escaped_html(const std::string& text) {
  std::string result;
  for (const char c : text)
    result += c == '&' ? "&amp;" : c == '<' ? "&lt;" : c == '>' ? "&gt;" : std::string(1, c);
  return result;
}

// 1, 2 or 5 times a power of ten, so that at most five of them reach `most`.
double tick_for(double most) {
  const double power = std::pow(10, std::floor(std::log10(most / 5)));
  for (const double factor : {1.0, 2.0, 5.0}) {
    if (5 * factor * power >= most) return factor * power;
  }
  return 10 * power;
}

// One bar for each phase that has `key`.
std::string phase_chart(const json& phases, const char* key, const char* caption) {
  constexpr double kLeft = 56;
  constexpr double kWidth = 760;
  constexpr double kBottom = 170;
  constexpr double kHeight = 150;
  constexpr double kLeastLabelledWidth = 36;
  double most = 0;
  for (const json& phase : phases) most = std::max(most, phase.value(key, 0.0));
  if (most <= 0) return "";
  const double tick = tick_for(most);
  const double ticks = std::ceil(most / tick);
  const double slot = kWidth / (phases.back().value("phase", 0) + 1);
  std::string svg;
  for (int i = 0; i <= ticks; ++i) {
    svg += fmt::format(R"(<line x1="{0}" x2="{1}" y1="{2:.1f}" y2="{2:.1f}"/>)"
                       R"(<text x="{3}" y="{2:.1f}" dy="4" text-anchor="end">{4:g}</text>)",
                       kLeft, kLeft + kWidth, kBottom - kHeight * i / ticks, kLeft - 6, i * tick);
  }
  for (const json& phase : phases) {
    if (!phase.contains(key)) continue;
    const double value = phase.at(key);
    const double height = std::max(kHeight * value / (tick * ticks), 1.0);
    const double left = kLeft + slot * phase.value("phase", 0);
    const std::string number = fmt::format("{:.{}f}", value, value < 10 ? 1 : 0);
    svg += fmt::format(R"(<rect class="{}" x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}">)"
                       "<title>{}</title></rect>",
                       phase.at("policy") == "pace" ? "pace" : "observe", left + slot / 8,
                       kBottom - height, slot * 3 / 4, height, number);
    if (slot < kLeastLabelledWidth) continue;
    svg += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="middle">{}</text>)",
                       left + slot / 2, kBottom - height - 4, number);
  }
  return fmt::format(R"(<figure><figcaption>{0}</figcaption><svg viewBox="0 0 820 195" role="img" )"
                     R"(aria-label="{0}">{1}<text x="436" y="190" text-anchor="middle">)"
                     "The phases, in the order in which they ran</text></svg></figure>\n",
                     caption, svg);
}

std::string drive_section(const json& drive) {
  std::string rows;
  for (const auto& row : trial_table(drive)) {
    const char* tag = rows.empty() ? "th" : "td";
    const std::string name = rows.empty() ? "" : row[0] == "pace" ? "With pacing" : "Without";
    rows += fmt::format(R"(<tr><th class="{}">{}</th>)", rows.empty() ? "" : row[0], name);
    for (size_t i = 1; i < row.size(); ++i) rows += fmt::format("<{0}>{1}</{0}>", tag, row[i]);
    rows += "</tr>\n";
  }
  return fmt::format("<h2>{} <small>{}</small></h2>\n<p><b>{}</b></p>\n<table>{}</table>\n",
                     escaped_html(drive.value("name", "")), escaped_html(drive.value("model", "")),
                     trial_conclusion(drive), rows) +
         phase_chart(drive.at("phases"), "longest_commit_ms",
                     "The gain: the longest commit, in ms") +
         phase_chart(drive.at("phases"), "busy_mb_per_s",
                     "The cost: the flood's throughput, in MB/s");
}

}  // namespace

std::string trial_page(const json& report) {
  const auto fact = [&](const char* key) { return escaped_html(report.value(key, "")); };
  std::string drives;
  for (const json& drive : report.at("drives")) drives += drive_section(drive);
  return fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\"><meta charset=\"utf-8\">"
      "<meta name=\"viewport\" content=\"width=device-width\">\n"
      "<title>FastDrain trial on {0}</title>\n<style>{1}</style>\n<h1>FastDrain trial on {0}</h1>\n"
      "<p>{2}, for {3} s{4}. FastDrain {5}, at the level <i>{6}</i>.</p>\n"
      "<p>FastDrain slows bulk jobs, such as backups and copies, just enough that a database on "
      "the "
      "same drive need not wait for them. This trial turned that pacing <b "
      "class=\"observe\">off</b> "
      "and <b class=\"pace\">on</b> by turns, under the machine's own load.</p>\n"
      "{7}<p><small>{8}</small></p>\n</html>\n",
      fact("host"), kPageStyle, fact("date"), report.value("seconds", 0),
      report.value("complete", true) ? "" : ", when it was cut short", fact("daemon_version"),
      fact("level"), drives, drives.empty() ? kNothingTried : kTrialFootnote);
}

}  // namespace fastdrain::ctl
