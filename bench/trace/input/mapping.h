// Mappings such as "time=ts:us,op=3", in which users and the built-in formats name their columns.
#pragma once

#include "bench/trace/input/layout.h"

namespace fastdrain::trace {

struct Wish {
  Field field;
  // A number from 1, or names with '|' between them, the best first. A name with '*' after it
  // counts only in a heading that has a unit.
  std::string column;
  std::optional<Unit> unit;
  bool optional;
  std::string read_code{};  // from op=COLUMN:read=CODE
  bool by_user = false;
};

// A unit that neither the mapping nor the header gives.
inline constexpr Unit kNoUnit{0};

// Throws std::invalid_argument.
std::vector<Wish> parse_mapping(std::string_view text);
inline bool holds_time(Field field) {
  return field == Field::kTime || field == Field::kLatency || field == Field::kDone;
}

// The same, of --columns.
std::vector<Wish> users_wishes(const ReadOptions& options);
std::string field_name(Field field);

struct Mapped {
  std::vector<Column> columns;  // one for each cell of the row
  std::vector<Wish> missing;    // those that are not optional, and not met
};
// Earlier wishes win. With `stop_early`, `missing` has one at most.
Mapped map_columns(const std::vector<Wish>& wishes, const std::vector<std::string_view>& row,
                   bool stop_early = false);

}  // namespace fastdrain::trace
