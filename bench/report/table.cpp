#include "bench/report/table.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace fastdrain::bench {
namespace {

size_t characters_in(const std::string& utf8) {
  return std::ranges::count_if(utf8, [](unsigned char byte) { return (byte & 0xc0U) != 0x80; });
}

}  // namespace

Table without_empty_columns(Table table) {
  for (auto column = std::ssize(table.header); column-- > static_cast<int>(table.name_columns);) {
    if (!std::ranges::all_of(table.rows, [&](auto& row) { return row.at(column).empty(); }))
      continue;
    table.header.erase(table.header.begin() + column);
    for (auto& row : table.rows) row.erase(row.begin() + column);
  }
  return table;
}

std::string table_text(const Table& table) {
  auto lines = table.rows;
  lines.insert(lines.begin(), table.header);
  std::vector<size_t> widths(table.header.size());
  for (const auto& line : lines) {
    for (size_t i = 0; i < line.size(); ++i)
      widths.at(i) = std::max(widths.at(i), characters_in(line[i]));
  }
  std::string text;
  for (const auto& line : lines) {
    for (size_t i = 0; i < line.size(); ++i) {
      const std::string cell = terminal_safe(line[i]);
      const std::string padding(widths[i] - characters_in(cell), ' ');
      text.append(i == 0 ? "" : "  ")
          .append(i < table.name_columns ? cell + padding : padding + cell);
    }
    text += '\n';
  }
  return text;
}

std::string figure_text(double value) {
  const double size = std::abs(value);
  return fmt::format("{:.{}f}", value, size < 9.995 ? 2 : size < 99.95 ? 1 : 0);
}

std::string terminal_safe(std::string text) {
  std::ranges::replace_if(
      text, [](unsigned char c) { return c < 0x20 || c == 0x7f; }, ' ');
  // U+0080 to U+009F are controls too.
  for (size_t at = 0; (at = text.find('\xc2', at)) != text.npos; ++at) {
    const auto next = static_cast<unsigned char>(text[at + 1]);
    if (next >= 0x80 && next < 0xa0) text.replace(at, 2, " ");
  }
  return text;
}

}  // namespace fastdrain::bench
