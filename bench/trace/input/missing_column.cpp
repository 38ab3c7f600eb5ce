#include "bench/trace/input/missing_column.h"

#include <fmt/ranges.h>

#include "bench/trace/input/known_tables.h"

namespace fastdrain::trace {
namespace {

struct NearMiss {
  std::tuple<size_t, int64_t> distance;  // columns that are missing, and less those that are found
  std::string fault;
};

std::string fault_of(const Wish& wish, const KnownTable& table,
                     const std::vector<std::string_view>& row) {
  constexpr size_t kMostListed = 30;
  std::vector<std::string> listed;
  for (const auto cell : std::span(row).first(std::min(row.size(), kMostListed)))
    listed.push_back(cited(cell));
  const std::string field = field_name(wish.field);
  const std::string columns =
      row.size() == 1 && row.front().empty()
          ? "there is none at all"
          : fmt::format("the {} columns are {}{}", row.size(), fmt::join(listed, ", "),
                        row.size() > kMostListed ? " and more" : "");
  if (wish.by_user)
    return fmt::format("there is no column {}, which --columns gives for the {}; {}",
                       cited(wish.column), field, columns);
  if (table.format == "csv")
    return fmt::format("no column is known as the {0}; {1}. Name it, as in --columns {0}=COLUMN",
                       field, columns);
  return fmt::format(
      "the format {0} needs a column {1} for the {2}; {3}. Export it too, or name it, "
      "as in --format {0} --columns {2}=COLUMN",
      table.format, cited(wish.column), field, columns);
}

std::optional<NearMiss> near_miss(const KnownTable& table, std::string_view line, char separator,
                                  const TextInput& input) {
  Cells cells;
  if (!cells.split(line, separator)) return std::nullopt;
  const bool records = input.lines.are_records();
  if (records ? separator != ',' : cells.all().size() < 2) return std::nullopt;
  auto wishes = users_wishes(input.options);
  std::ranges::move(parse_mapping(table.mapping), std::back_inserter(wishes));
  const auto [columns, missing] = map_columns(wishes, cells.all());
  const auto found =
      std::ssize(columns) - std::ranges::count(columns, Field::kNone, &Column::field);
  // Any sentence may have one such word.
  const bool is_table =
      records || !input.options.columns.empty() || found >= (separator == ' ' ? 2 : 1);
  if (missing.empty() || !is_table) return std::nullopt;
  return NearMiss{{missing.size(), -found}, fault_of(missing[0], table, cells.all())};
}

}  // namespace

std::optional<std::string> missing_column(const TextInput& input) {
  const auto head = input.lines.head();
  std::optional<NearMiss> nearest;
  for (size_t i = 0; i < std::min(head.size(), input.lines.are_records() ? 1 : kMostTitles); ++i) {
    if (head[i].find('\0') != std::string_view::npos) return std::nullopt;
    for (const KnownTable& table : kKnownTables) {
      if (!table.shape.empty() || !may_be_table(table, input)) continue;
      for (const char separator : kSeparators) {
        auto miss = near_miss(table, head[i], separator, input);
        if (!miss || (nearest && nearest->distance <= miss->distance)) continue;
        miss->fault = input.lines.place(static_cast<int64_t>(i) + 1) + ": " + miss->fault;
        nearest = miss;
      }
    }
  }
  return nearest ? std::optional(nearest->fault) : std::nullopt;
}

}  // namespace fastdrain::trace
