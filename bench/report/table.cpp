#include "bench/report/table.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>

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
      widths.at(i) = std::max(widths.at(i), characters_in(terminal_safe(line[i])));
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
  if (size >= 1e-9 && size < 0.00995)
    return fmt::format("{:.{}f}", value, 1 - static_cast<int>(std::floor(std::log10(size))));
  return fmt::format("{:.{}f}", value, size < 9.995 ? 2 : size < 99.95 ? 1 : 0);
}

Character first_character(std::string_view text) {
  const auto byte = [&](size_t at) {
    return static_cast<uint8_t>(at < text.size() ? text[at] : 0);
  };
  const auto length = static_cast<size_t>(std::countl_one(byte(0)));
  bool whole = length >= 2 && length <= 4 && byte(0) >= 0xc2;
  for (size_t at = 1; whole && at < length; ++at) whole = std::countl_one(byte(at)) == 1;
  // The controls from 0x80 to 0x9f work as UTF-8, and on some terminals as single bytes.
  if (whole) return {text.substr(0, length), byte(0) == 0xc2 && byte(1) < 0xa0};
  return {text.substr(0, 1), byte(0) < 0x20 || (byte(0) >= 0x7f && byte(0) < 0xa0)};
}

std::string terminal_safe(std::string_view text) {
  std::string safe;
  while (!text.empty()) {
    const Character next = first_character(text);
    safe += next.is_control ? " " : next.bytes;
    text.remove_prefix(next.bytes.size());
  }
  return safe;
}

}  // namespace fastdrain::bench
