#include "bench/trace/input/guessed_columns.h"

namespace fastdrain::trace {
namespace {

struct ShortColumn {
  size_t number;  // from 1
  char initial;
  int64_t most = 0;
  bool has_decimals = false;
};

// Empty unless all of its values are numbers.
std::optional<ShortColumn> examine(size_t index, std::string_view heading,
                                   std::span<const std::string_view> rows, char separator) {
  ShortColumn column{index + 1, lower(heading)[0]};
  bool any = false;
  Cells cells;
  for (const std::string_view row : rows) {
    if (!cells.split(row, separator) || cells.all().size() <= index || cells.all()[index].empty())
      continue;
    const std::string_view cell = cells.all()[index];
    const auto value = to_number(cell, {}, cell.find(',') != cell.npos ? ',' : '.', false);
    if (!value) return std::nullopt;
    any = true;
    column.most = std::max(column.most, *value);
    column.has_decimals |= cell.find_first_of(".,") != cell.npos;
  }
  return any ? std::optional(column) : std::nullopt;
}

}  // namespace

std::string guess_columns(const std::vector<std::string_view>& headings,
                          const std::vector<Column>& known, std::span<const std::string_view> rows,
                          char separator) {
  const auto lacks = [&](Field field) {
    return std::ranges::count(known, field, &Column::field) == 0;
  };
  std::string mapping;
  std::vector<ShortColumn> rest;
  for (size_t i = 0; i < headings.size(); ++i) {
    const std::string heading = lower(headings[i]);
    if (known[i].field != Field::kNone || heading.empty() || heading.size() > 2 ||
        heading == "id" || heading == "no")
      continue;
    const auto column = examine(i, heading, rows, separator);
    if (!column) continue;
    if (column->initial != 't') {
      rest.push_back(*column);
    } else if (mapping.empty() && lacks(Field::kTime)) {
      // Whole numbers could be in any unit, and the reader will ask.
      mapping = fmt::format("time={}{},", column->number, column->has_decimals ? ":s" : "");
    }
  }
  if (rest.empty() || rest.size() > (lacks(Field::kOffset) ? 2U : 1U)) return {};
  // Offsets are larger than sizes. The initials are those of size, number, length and bytes.
  std::ranges::sort(rest, {}, &ShortColumn::most);
  if (std::string_view("snlb").find(rest[0].initial) == std::string_view::npos) return {};
  if (rest.size() == 2) mapping += fmt::format("offset={},", rest[1].number);
  return mapping + fmt::format("size={}", rest[0].number);
}

}  // namespace fastdrain::trace
