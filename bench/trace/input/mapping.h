// Mappings such as "time=ts:us,op=3", in which users and the built-in formats name their columns.
#pragma once

#include "bench/trace/input/layout.h"

namespace fastdrain::trace {

struct Wish {
  Field field;
  std::string column;  // a number from 1, or names with '|' between them, the best first
  std::optional<Unit> unit;
  bool optional;
  std::string read_code{};  // from op=COLUMN:read=CODE
};

// A unit that neither the mapping nor the header gives.
inline constexpr Unit kNoUnit{0};

// Throws std::invalid_argument.
std::vector<Wish> parse_mapping(std::string_view text);
inline bool holds_time(Field field) {
  return field == Field::kTime || field == Field::kLatency || field == Field::kDone;
}

// One for each cell of the row, if every wish that is not optional is met. Earlier wishes win.
std::optional<std::vector<Column>> map_columns(const std::vector<Wish>& wishes,
                                               const std::vector<std::string_view>& row);

}  // namespace fastdrain::trace
