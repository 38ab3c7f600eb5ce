// Tables and figures, for a terminal or a page.
#pragma once

#include <string>
#include <vector>

namespace fastdrain::bench {

struct Table {
  std::vector<std::string> header;
  size_t name_columns = 1;  // these go to the left, and the figures after them to the right
  std::vector<std::vector<std::string>> rows{};
};

// Only columns of figures are dropped.
Table without_empty_columns(Table table);
std::string table_text(const Table& table);

// Three significant digits, or all before the point.
std::string figure_text(double value);
// With a blank for each control character, which a terminal would obey.
std::string terminal_safe(std::string text);

}  // namespace fastdrain::bench
