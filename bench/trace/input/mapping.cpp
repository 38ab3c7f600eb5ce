#include "bench/trace/input/mapping.h"

namespace fastdrain::trace {
namespace {

constexpr Names<Field, 15> kFieldNames{{"time", "op", "offset", "size", "latency", "done", "host",
                                        "device", "path", "file_size", "level", "result", "detail",
                                        "count", "version"}};

std::optional<Unit> unit_named(const std::string& name, Field field) {
  if (name.empty()) return std::nullopt;
  if (holds_time(field)) {
    constexpr int64_t kWindowsTicksIn1970 = 116'444'736'000'000'000;
    if (name == "100ns") return Unit{100, kWindowsTicksIn1970};
    const std::string brief = name == "seconds"       ? "s"
                              : name.ends_with("sec") ? name.substr(0, name.size() - 2)
                                                      : name;
    const auto one = std::isdigit(name[0]) != 0 ? std::nullopt : parse_duration("1" + brief);
    return one ? std::optional(Unit{one->count()}) : std::nullopt;
  }
  if (name == "sector" || name == "sectors" || name == "lba" || name == "lbn")
    return Unit{kSector.count};
  if (name == "bytes") return Unit{1};
  const auto one = parse_bytes(std::isdigit(name[0]) != 0 ? name : "1" + name);
  return one && one->count > 0 ? std::optional(Unit{one->count}) : std::nullopt;
}

// The words of a heading in lower case. Micro is 'u', in UTF-8 and in Windows code pages.
std::vector<std::string> words_of(std::string_view heading) {
  std::vector<std::string> words(1);
  for (const unsigned char c : lower(heading)) {
    const bool micro = c == 0xb5 || c == 0xbc;
    if (micro || std::isalnum(c) != 0) {
      words.back() += micro ? 'u' : static_cast<char>(c);
    } else if (c >= 0x80 && c != 0xc2 && c != 0xce && c != 0xa0 && c != 0xef && c != 0xbb &&
               c != 0xbf) {
      words.back() += static_cast<char>(c);
    } else if (!words.back().empty()) {
      words.emplace_back();
    }
  }
  if (words.back().empty()) words.pop_back();
  return words;
}

std::string joined(std::span<const std::string> words) {
  std::string text;
  for (const auto& word : words) text += word;
  return text;
}

// "IO Time (µs)" answers to "iotime", and gives its unit.
std::optional<Column> as_named(std::span<const std::string> words, const std::string& wanted,
                               const Wish& wish) {
  if (words.empty()) return std::nullopt;
  const bool whole = joined(words) == wanted;
  if (!whole && joined(words.first(words.size() - 1)) != wanted) return std::nullopt;
  // In a heading, KB and MB are what programs count blocks in: powers of two.
  std::string last = words.back();
  if (!holds_time(wish.field) && (last.ends_with("kb") || last.ends_with("mb"))) last.pop_back();
  const auto unit = unit_named(last, wish.field);
  if (!whole && !unit) return std::nullopt;
  return Column{wish.field,
                wish.unit.value_or(unit.value_or(holds_time(wish.field) ? kNoUnit : Unit{}))};
}

bool grant(const Wish& wish, const std::vector<std::string_view>& row,
           std::vector<Column>& columns) {
  if (const auto number = to_number(wish.column, {}, '.', true)) {
    if (*number < 1 || *number > std::ssize(row) || columns[*number - 1].field != Field::kNone)
      return false;
    columns[*number - 1] = {wish.field,
                            wish.unit.value_or(holds_time(wish.field) ? kNoUnit : Unit{})};
    return true;
  }
  Cells names;
  names.split(wish.column, '|');
  for (const std::string_view name : names.all()) {
    const std::string wanted = joined(words_of(name));
    for (size_t i = 0; i < row.size(); ++i) {
      const auto column = as_named(words_of(row[i]), wanted, wish);
      if (!column || columns[i].field != Field::kNone) continue;
      columns[i] = *column;
      return true;
    }
  }
  return false;
}

}  // namespace

std::vector<Wish> parse_mapping(std::string_view text) {
  std::vector<Wish> wishes;
  Cells entries;
  entries.split(text, ',');
  for (const std::string_view entry : entries.all()) {
    if (entry.empty()) continue;
    const size_t equals = entry.find('=');
    std::string name = lower(strip(entry.substr(0, equals)));
    const bool optional = std::erase(name, '?') > 0;
    const auto field = kFieldNames.parse(name);
    if (!field || equals == entry.npos) {
      throw std::invalid_argument(cited(entry) +
                                  " is not FIELD=COLUMN[:UNIT]; the fields are time, op, offset, "
                                  "size, latency, done, host, device, path and file_size");
    }
    const std::string_view column = entry.substr(equals + 1);
    const size_t colon = column.rfind(':');
    Wish& wish = wishes.emplace_back(
        Wish{*field, std::string(strip(column.substr(0, colon))), std::nullopt, optional});
    if (colon == column.npos) continue;
    if (*field == Field::kOp && column.substr(colon + 1).starts_with("read=")) {
      wish.read_code = lower(strip(column.substr(column.find('=', colon) + 1)));
      if (!wish.read_code.empty()) continue;
    }
    if (*field == Field::kOp)
      throw std::invalid_argument(cited(entry) + " is not op=COLUMN or op=COLUMN:read=CODE");
    wish.unit = unit_named(joined(words_of(column.substr(colon + 1))), *field);
    if (wish.unit) continue;
    throw std::invalid_argument(
        fmt::format("the unit in {} is not {}", cited(entry),
                    holds_time(*field) ? "s, ms, us, 100ns or ns" : "bytes, sector or a size"));
  }
  return wishes;
}

std::optional<std::vector<Column>> map_columns(const std::vector<Wish>& wishes,
                                               const std::vector<std::string_view>& row) {
  std::vector<Column> columns(row.size());
  for (const Wish& wish : wishes) {
    if (std::ranges::count(columns, wish.field, &Column::field) > 0) continue;
    if (!grant(wish, row, columns) && !wish.optional) return std::nullopt;
  }
  return columns;
}

}  // namespace fastdrain::trace
