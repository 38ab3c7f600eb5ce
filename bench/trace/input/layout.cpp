#include "bench/trace/input/layout.h"

#include <fmt/ranges.h>

#include <map>

#include "bench/trace/input/guessed_columns.h"
#include "bench/trace/input/known_tables.h"
#include "bench/trace/input/numeric_tables.h"

namespace fastdrain::trace {
namespace {

using Row = std::vector<std::string_view>;

bool is_number(std::string_view cell) {
  return to_number(cell, {}, '.', false) || to_number(cell, {}, ',', false);
}

bool has_shape(Row row, std::string_view shape) {
  while (!row.empty() && row.back().empty()) row.pop_back();
  if (shape.ends_with('+')) {
    shape.remove_suffix(1);
    row.resize(std::min(row.size(), shape.size()));
  }
  return std::ranges::equal(row, shape, [](std::string_view cell, char kind) {
    if (kind == '-') return cell.empty();
    if (kind == 'n') return is_number(cell.substr(0, cell.find("E+")));
    if (kind == 'b') return to_number(cell, {}, '.', true).value_or(2) < 2;
    return kind == 'w' || op_named(cell).has_value();
  });
}

// With a mapping by numbers alone, the first row may be a header or data.
bool is_data(const Row& row, const std::vector<Column>& columns) {
  const auto size = std::ranges::find(columns, Field::kSize, &Column::field);
  return size != columns.end() &&
         (is_number(row[size - columns.begin()]) ||
          row[size - columns.begin()].find("E+") != std::string_view::npos);
}

// They are parsed once, as each is tried on many lines.
std::vector<Wish> wishes_of(const KnownTable& table, const Lines& lines, char separator,
                            size_t cells) {
  static const auto parsed = [] {
    std::map<std::string_view, std::vector<Wish>> all;
    for (const KnownTable& known : kKnownTables) all[known.mapping] = parse_mapping(known.mapping);
    return all;
  }();
  return table.codes == OpCodes::kFio ? parse_mapping(fio_log_mapping(lines, separator, cells))
                                      : parsed.at(table.mapping);
}

std::vector<std::string> unused_in(const Row& row, const std::vector<Column>& columns,
                                   bool header) {
  constexpr size_t kLongestHeading = 80;
  std::vector<std::string> unused;
  for (size_t i = 0; i < row.size(); ++i) {
    if (columns[i].field != Field::kNone || row[i].empty()) continue;
    unused.push_back(header ? std::string(row[i].substr(0, kLongestHeading))
                            : fmt::format("column {}", i + 1));
  }
  return unused;
}

// In a table of no known format, a file's name makes it a file trace, unless offsets are in
// sectors.
void take_file_as_path(std::vector<Column>& columns) {
  const auto file = std::ranges::find(columns, Field::kFile, &Column::field);
  const bool stays = std::ranges::any_of(columns, [](const Column& column) {
    return column.field == Field::kPath ||
           (column.field == Field::kOffset && column.unit.scale == kSector.count);
  });
  if (file != columns.end() && file->basis == Basis::kAssumed && !stays) file->field = Field::kPath;
}

// `from` begins with the line that may be the header, or the first row.
std::optional<Layout> match(const KnownTable& table, std::span<const std::string_view> from,
                            char separator, const TextInput& input) {
  Cells cells;
  // Any table has an op and a size.
  if (!cells.split(from[0], separator) || cells.all().size() < 2) return std::nullopt;
  const Row& row = cells.all();
  if (!table.shape.empty() && !has_shape(row, table.shape)) return std::nullopt;
  auto wishes = users_wishes(input.options);
  const auto users = std::ssize(wishes);
  std::ranges::move(wishes_of(table, input.lines, separator, row.size()),
                    std::back_inserter(wishes));
  const std::string read_code = std::ranges::find(wishes, Field::kOp, &Wish::field)->read_code;
  auto [columns, missing] = map_columns(wishes, row, true);
  std::string guess;
  if (table.format == "csv" && !missing.empty() && missing[0].field == Field::kSize &&
      !missing[0].by_user) {
    guess = guess_columns(row, map_columns(wishes, row).columns, from.subspan(1), separator);
    const auto guessed = parse_mapping(guess);
    wishes.insert(wishes.begin() + users, guessed.begin(), guessed.end());
    Mapped again = map_columns(wishes, row);
    columns = std::move(again.columns);
    missing = std::move(again.missing);
  }
  if (!missing.empty()) return std::nullopt;
  if (table.format == "csv") take_file_as_path(columns);
  const bool header = !is_data(row, columns);
  auto unused = unused_in(row, columns, header);
  // Cells that are empty in the header are none of its columns.
  for (auto cell = row.rbegin(); cell->empty() && columns.back().field == Field::kNone; ++cell)
    columns.pop_back();
  return Layout{.format = std::string(table.format),
                .codes = read_code.empty() ? table.codes : OpCodes::kGiven,
                .read_code = read_code,
                .separator = separator,
                .columns = std::move(columns),
                .header = std::string(header ? from[0] : ""),
                .unused = std::move(unused),
                .guess = guess};
}

// A shape alone does not tell the tables of bare numbers apart.
bool is_confirmed(const KnownTable& table, char separator, int64_t line, const TextInput& input) {
  const bool numeric =
      table.format == "disksim" || table.format == "fio-log" || table.format == "tencent";
  if (!numeric || table.shape.empty() || !input.options.format.empty()) return true;
  const auto formats = numeric_formats_of(input.lines, line, separator);
  if (formats.size() > 1) {
    throw std::runtime_error(fmt::format("{} fits the formats {}; choose with --format",
                                         input.lines.name(), fmt::join(formats, " and ")));
  }
  if (formats.empty() || formats.front() != table.format) return false;
  if (table.format == "tencent") {
    ++input.catalog.notes
          ["Files taken for Tencent's, with sectors and 1 for a write; if 1 is a "
           "read, give --format tencent --columns op=4:read=1"];
  }
  return true;
}

std::optional<Layout> match_any(const Row& head, size_t index, const TextInput& input) {
  for (const KnownTable& table : kKnownTables) {
    if (!may_be_table(table, input)) continue;
    for (const char separator : kSeparators) {
      if (input.lines.are_records() && separator != ',') continue;
      auto layout = match(table, std::span(head).subspan(index), separator, input);
      if (layout && is_confirmed(table, separator, static_cast<int64_t>(index) + 1, input))
        return layout;
    }
  }
  return std::nullopt;
}

struct Sample {
  int64_t line;
  Column column;
  std::string text;
};

std::vector<Sample> numbers_in(const Row& head, const Layout& layout) {
  std::vector<Sample> samples;
  Cells cells;
  for (int64_t i = layout.first_line - (layout.header.empty() ? 1 : 0); i < std::ssize(head); ++i) {
    if (!cells.split(head[i], layout.separator)) continue;
    for (size_t k = 0; k < std::min(cells.all().size(), layout.columns.size()); ++k) {
      const Field field = layout.columns[k].field;
      const bool numeric = holds_time(field) || field == Field::kSize || field == Field::kOffset;
      if (numeric && is_number(cells.all()[k]))
        samples.push_back({i + 1, layout.columns[k], std::string(cells.all()[k])});
    }
  }
  return samples;
}

char find_decimal_mark(const std::vector<Sample>& samples, const Layout& layout,
                       const Lines& lines) {
  if (lines.are_records()) return '.';
  for (const Sample& sample : samples) {
    const bool whole =
        !holds_time(sample.column.field) && sample.column.unit.scale <= kSector.count;
    if (const auto mark = decimal_mark_in(sample.text, whole)) return *mark;
  }
  // Semicolons are what spreadsheets use where the comma is the decimal mark.
  for (const Sample& sample : samples) {
    if (sample.text.find_first_of(layout.separator == ';' ? ".," : ",") == std::string::npos)
      continue;
    throw std::runtime_error(
        fmt::format("{}: {} could have decimals or thousands; give --decimal point or comma",
                    lines.place(sample.line), cited(sample.text)));
  }
  return '.';
}

void settle_numbers(Layout& layout, const Row& head, const Lines& lines,
                    const ReadOptions& options) {
  const auto samples = numbers_in(head, layout);
  layout.decimal = options.decimal ? *options.decimal : find_decimal_mark(samples, layout, lines);
  for (const Sample& sample : samples) {
    if (sample.column.unit.scale == kNoUnit.scale) {
      throw std::runtime_error(fmt::format("{}: {} has no unit; give one, as in --columns {}={}:us",
                                           lines.place(sample.line), cited(sample.text),
                                           field_name(sample.column.field),
                                           layout.index_of(sample.column.field) + 1));
    }
    // DiskSim's milliseconds have decimals. MQSim took the layout, with whole nanoseconds.
    if (layout.format == "disksim" && sample.column.basis == Basis::kAssumed &&
        sample.column.field == Field::kTime &&
        sample.text.find(layout.decimal) != std::string::npos) {
      layout.columns[0].unit = {Duration(1ms).count()};
    }
  }
}

// Or a damaged first row would pass for a title.
bool looks_like_data(std::string_view line, const Layout& layout) {
  Cells cells;
  cells.split(line, layout.separator);
  return layout.header.empty() && std::ranges::count_if(cells.all(), is_number) >= 3;
}

// A line of words, as many as the table has columns.
bool looks_like_header(std::string_view line, const Layout& layout) {
  Cells cells;
  cells.split(line, layout.separator);
  return layout.header.empty() && cells.all().size() == layout.columns.size() &&
         std::ranges::none_of(cells.all(),
                              [](auto cell) { return cell.empty() || is_number(cell); });
}

}  // namespace

bool is_comment(std::string_view line) {
  line = strip(line);
  // A spreadsheet's errors begin the same way.
  for (const char* error : {"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"}) {
    if (line.starts_with(error)) return false;
  }
  return line.starts_with('#');
}

std::optional<Op> op_named(std::string_view word) {
  const std::string name = lower(word);
  const auto among = [&](std::initializer_list<std::string_view> names) {
    return std::ranges::count(names, name) > 0;
  };
  if (among({"r", "read", "rs", "ra", "rm", "get", "download"})) return Op::kRead;
  if (among({"w", "write", "ws", "wm", "put", "upload"})) return Op::kWrite;
  if (among({"f", "flush", "sync", "fsync", "datasync"})) return Op::kFlush;
  if (among({"d", "discard", "trim"})) return Op::kDiscard;
  return std::nullopt;
}

std::optional<Layout> find_layout(const TextInput& input) {
  const Lines& lines = input.lines;
  const Row head = lines.head();
  for (size_t i = 0; i < std::min(head.size(), lines.are_records() ? 1 : kMostTitles); ++i) {
    auto layout = match_any(head, i, input);
    if (!layout || (is_comment(head[i]) && layout->header.empty())) continue;
    while (i > 0 && !is_comment(head[i - 1]) && looks_like_data(head[i - 1], *layout)) --i;
    layout->first_line = static_cast<int64_t>(i) + 1;
    if (i > 0 && looks_like_header(head[i - 1], *layout)) layout->ignored_header = head[i - 1];
    settle_numbers(*layout, head, lines, input.options);
    return layout;
  }
  return std::nullopt;
}

}  // namespace fastdrain::trace
