#include "bench/trace/input/mapping.h"

#include "bench/report/table.h"

namespace fastdrain::trace {
namespace {

constexpr Names<Field, 17> kFieldNames{{"time", "op", "offset", "size", "latency", "done", "host",
                                        "device", "path", "file_size", "level", "result", "detail",
                                        "count", "version", "file", "user"}};

bool begins_with_digit(std::string_view word) { return word.find_first_of("0123456789") == 0; }

std::optional<Unit> unit_named(const std::string& name, Field field) {
  if (name.empty()) return std::nullopt;
  if (holds_time(field)) {
    constexpr int64_t kWindowsTicksIn1970 = 116'444'736'000'000'000;
    if (name == "100ns") return Unit{100, kWindowsTicksIn1970};
    static const std::map<std::string, std::string> kSpelledOut{
        {"seconds", "s"},      {"secs", "s"},   {"milliseconds", "ms"}, {"msecs", "ms"},
        {"millis", "ms"},      {"usecs", "us"}, {"microseconds", "us"}, {"micros", "us"},
        {"nanoseconds", "ns"}, {"nsecs", "ns"}, {"nanos", "ns"},        {"minutes", "min"}};
    const std::string brief = kSpelledOut.contains(name) ? kSpelledOut.at(name)
                              : name.ends_with("sec")    ? name.substr(0, name.size() - 2)
                                                         : name;
    const auto one = begins_with_digit(name) ? std::nullopt : parse_duration("1" + brief);
    return one ? std::optional(Unit{one->count()}) : std::nullopt;
  }
  if (name == "sector" || name == "sectors" || name == "lba" || name == "lbn")
    return Unit{kSector.count};
  if (name == "bytes" || name == "byte") return Unit{1};
  const auto one = parse_bytes(begins_with_digit(name) ? name : "1" + name);
  return one && one->count > 0 ? std::optional(Unit{one->count}) : std::nullopt;
}

// With the full-width forms of East Asian keyboards as ASCII, their brackets and blanks as blanks,
// and micro as 'u', in UTF-8 and in Windows code pages.
std::string plain_heading(std::string_view heading) {
  std::string plain;
  while (!heading.empty()) {
    const std::string_view bytes = bench::first_character(heading).bytes;
    heading.remove_prefix(bytes.size());
    const auto bits = [&](size_t at, unsigned mask) {
      return static_cast<uint8_t>(bytes[at]) & mask;
    };
    const unsigned code =
        bytes.size() == 3 ? bits(0, 15) << 12U | bits(1, 63) << 6U | bits(2, 63) : 0;
    if (code >= 0xff01 && code <= 0xff5e) {
      plain += static_cast<char>(code - 0xff01 + '!');
    } else if (bytes == "\u00b5" || bytes == "\u03bc" || bytes == "\u039c" || bytes == "\xb5") {
      plain += 'u';
    } else if ((code >= 0x2000 && code <= 0x206f) || (code >= 0x3000 && code <= 0x301f) ||
               code == 0xfeff || bytes == "\u00a0" || bytes == "\xa0") {
      plain += ' ';
    } else {
      plain += bytes;
    }
  }
  return plain;
}

// In lower case.
std::vector<std::string> words_of(std::string_view heading) {
  std::vector<std::string> words(1);
  for (const unsigned char c : lower(plain_heading(heading))) {
    if (c >= 0x80 || std::isalnum(c) != 0) {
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

// What follows the name in a heading, if the heading has that name: "ms" in "Time in ms" or
// "TimeMs".
std::optional<std::string> after_name(std::span<const std::string> words, const std::string& name) {
  const std::string all = joined(words);
  if (name.empty() || !all.starts_with(name)) return std::nullopt;
  std::string rest = all.substr(name.size());
  if (rest.starts_with("in") && rest.size() > 2) rest.erase(0, 2);
  // "Times" are not in seconds, and "Size2" is not in pairs of bytes.
  const bool part_of_word = !rest.empty() && words.back().size() > rest.size();
  const bool doubtful = part_of_word && (rest.size() == 1 || begins_with_digit(rest));
  return doubtful ? std::nullopt : std::optional(rest);
}

std::optional<Unit> unit_in_heading(std::string word, Field field) {
  if (!holds_time(field) && field != Field::kOffset && field != Field::kSize &&
      field != Field::kFileSize)
    return std::nullopt;
  // "Size (4096)" has a unit, and "Column 2" has none.
  if (to_number(word, {}, '.', true).value_or(kSector.count) < kSector.count) return std::nullopt;
  // In a heading, KB and MB are what programs count blocks in: powers of two.
  if (!holds_time(field) && (word.ends_with("kb") || word.ends_with("mb"))) word.pop_back();
  return unit_named(word, field);
}

// The user's unit comes first, then the heading's, and then the format's.
Column column_for(const Wish& wish, std::optional<Unit> heading, bool heading_is_sure) {
  if (wish.by_user && wish.unit) return {wish.field, *wish.unit, Basis::kChosen};
  if (heading && heading_is_sure) return {wish.field, *heading, Basis::kStated};
  return {wish.field,
          wish.unit.value_or(heading.value_or(holds_time(wish.field) ? kNoUnit : Unit{})),
          wish.by_user ? Basis::kImplied : Basis::kAssumed};
}

// For a heading that is all name. It may still hold a unit, as "nr_sectors" does. An LBA is usually
// a sector, but may be a block of 4 KiB.
Column column_named(const Wish& wish, std::span<const std::string> words) {
  const std::string all = joined(words);
  std::string word = words.empty() ? "" : words.back();
  for (const char* unit : {"sector", "bytes", "lba", "lbn"}) {
    if (!unit_in_heading(word, wish.field) && all.find(unit) != all.npos) word = unit;
  }
  return column_for(wish, unit_in_heading(word, wish.field), !word.starts_with("lb"));
}

// "IO Time (µs)" answers to "iotime", and gives its unit.
std::optional<Column> as_named(std::span<const std::string> words, std::string_view name,
                               const std::string& wanted, const Wish& wish) {
  const auto rest = after_name(words, wanted);
  if (!rest) return std::nullopt;
  if (rest->empty())
    return name.ends_with('*') ? std::nullopt : std::optional(column_named(wish, words));
  const auto unit = unit_in_heading(*rest, wish.field);
  return unit ? std::optional(column_for(wish, unit, true)) : std::nullopt;
}

using Headings = std::vector<std::vector<std::string>>;

bool grant(const Wish& wish, const Headings& row, std::vector<Column>& columns) {
  if (const auto number = to_number(wish.column, {}, '.', true)) {
    if (*number < 1 || *number > std::ssize(row) || columns[*number - 1].field != Field::kNone)
      return false;
    // The row may be data, as in "2 KiB".
    const auto& words = row[*number - 1];
    const bool is_heading = !words.empty() && !begins_with_digit(words[0]);
    columns[*number - 1] = is_heading ? column_named(wish, words) : column_for(wish, {}, false);
    return true;
  }
  Cells names;
  names.split(wish.column, '|');
  for (const std::string_view name : names.all()) {
    const std::string wanted = joined(words_of(name));
    for (size_t i = 0; i < row.size(); ++i) {
      const auto column = as_named(row[i], name, wanted, wish);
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
      throw std::invalid_argument(
          cited(entry) +
          " is not FIELD=COLUMN[:UNIT]; the fields are time, op, offset, "
          "size, latency, done, host, device, path, file_size, file and user");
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

std::vector<Wish> users_wishes(const ReadOptions& options) {
  auto wishes = parse_mapping(options.columns);
  for (Wish& wish : wishes) wish.by_user = true;
  return wishes;
}

std::string field_name(Field field) { return kFieldNames(field); }

Mapped map_columns(const std::vector<Wish>& wishes, const std::vector<std::string_view>& row,
                   bool stop_early) {
  Headings headings;
  std::ranges::transform(row, std::back_inserter(headings), words_of);
  Mapped mapped{std::vector<Column>(row.size()), {}};
  for (const Wish& wish : wishes) {
    if (std::ranges::count(mapped.columns, wish.field, &Column::field) > 0 ||
        std::ranges::count(mapped.missing, wish.field, &Wish::field) > 0)
      continue;
    if (grant(wish, headings, mapped.columns) || wish.optional) continue;
    mapped.missing.push_back(wish);
    if (stop_early) break;
  }
  return mapped;
}

}  // namespace fastdrain::trace
