// Which column of a table holds what. Most formats are tables, and differ only in this.
#pragma once

#include "bench/trace/input/source.h"

namespace fastdrain::trace {

enum class Field : uint8_t {
  kTime,
  kOp,
  kOffset,
  kSize,
  kLatency,
  kDone,
  kHost,
  kDevice,
  kPath,
  kFileSize,
  kLevel,
  kResult,
  kDetail,
  kCount,
  kVersion,
  kFile,  // that a block request belongs to
  kUser,
  kNone
};

// What stands in the op column.
enum class OpCodes : uint8_t { kWords, kScsi, kOneIsRead, kOneIsWrite, kProcmon, kFio, kGiven };

struct Column {
  Field field = Field::kNone;
  Unit unit{};
  Basis basis = Basis::kAssumed;
};

struct Layout {
  std::string format;
  OpCodes codes = OpCodes::kWords;
  std::string read_code{};  // with kGiven
  char separator = ',';
  char decimal = '.';
  std::vector<Column> columns{};
  std::string header{};               // the whole line, if there is one
  int64_t first_line = 1;             // of the header or the data; titles come before it
  std::vector<std::string> unused{};  // headings, or else numbers
  std::string guess{};                // the part of the mapping that comes from the values alone
  std::string ignored_header{};       // above a table that was known by its shape

  [[nodiscard]] size_t index_of(Field field) const {
    return std::ranges::find(columns, field, &Column::field) - columns.begin();
  }
  [[nodiscard]] bool has(Field field) const { return index_of(field) < columns.size(); }
};

bool is_comment(std::string_view line);
std::optional<Op> op_named(std::string_view word);

// Throws if the table is ambiguous, or the options do not fit it.
std::optional<Layout> find_layout(const TextInput& input);

}  // namespace fastdrain::trace
