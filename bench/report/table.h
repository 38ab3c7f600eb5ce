// Tables and figures, for a terminal or a page.
#pragma once

#include <string>
#include <string_view>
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

// Three significant digits, or all before the point. Below 1 it has two decimals, or as many as
// keep it from reading as zero.
std::string figure_text(double value);

struct Character {
  std::string_view bytes;  // one, where the text is not UTF-8
  bool is_control;
};
// Of a text that is not empty.
Character first_character(std::string_view text);
// With a blank for each control character, which a terminal would obey.
std::string terminal_safe(std::string_view text);

}  // namespace fastdrain::bench
