#include "bench/trace/input/layout.h"

#include <fmt/ranges.h>

#include <map>

#include "bench/trace/input/mapping.h"
#include "bench/trace/input/numeric_tables.h"

namespace fastdrain::trace {
namespace {

using Row = std::vector<std::string_view>;

// A file without a header is known by its first row's shape, a letter for each cell: a number, a
// bit, an op, any word, or '-' for none. A '+' allows more cells.
struct KnownTable {
  std::string_view format;
  std::string_view shape;
  std::string_view mapping;
  OpCodes codes = OpCodes::kWords;
};

constexpr std::array<KnownTable, 19> kKnownTables{{
    {"fastdrain", "",
     "time=time,level=level,op=op,path=target,offset=offset,size=size,latency=latency,"
     "file_size=filesize"},
    {"wpa", "",
     "op=iotype,time=inittime,latency?=iotime,done?=completetime,size=size,offset=minoffset,"
     "device?=disk,count?=count"},
    {"procmon", "",
     "op=operation,path=path,result=result,detail=detail,time?=relativetime|timeofday:s,"
     "latency?=duration:s",
     OpCodes::kProcmon},
    {"cloudphysics", "", "version=version,time=time:s,op=op,size=size,offset=lbn", OpCodes::kScsi},
    {"systor", "",
     "time=timestamp:s,latency=response:s,op=iotype,device=lun,offset=offset,size=size"},
    {"msr", "",
     "time=timestamp:100ns,host=hostname,device=disknumber,op=type,offset=offset,size=size,"
     "latency=responsetime:100ns"},
    {"spc", "", "device=asu,offset=lba,size=size,op=opcode,time=timestamp:s"},
    {"msr", "nwnonnn", "time=1:100ns,host=2,device=3,op=4,offset=5,size=6,latency=7:100ns"},
    {"spc", "nnnon+", "device=1,offset=2:sector,size=3,op=4,time=5:s"},
    {"alibaba", "", "device=deviceid,op=opcode,offset=offset,size=length,time=timestamp:us"},
    {"alibaba", "nonnn", "device=1,op=2,offset=3,size=4,time=5:us"},
    {"tencent", "",
     "time=timestamp:s,offset=offset:sector,size=size:sector,op=iotype,device=volumeid",
     OpCodes::kOneIsWrite},
    {"tencent", "nnnbn", "time=1:s,offset=2:sector,size=3:sector,op=4,device=5",
     OpCodes::kOneIsWrite},
    {"disksim", "nnnnb", "time=1:ns,device=2,offset=3:sector,size=4:sector,op=5",
     OpCodes::kOneIsRead},
    {"mobile", "nnnnnnnn", "offset=1:sector,size=3,op=4,time=5:s,done=8:s", OpCodes::kOneIsWrite},
    {"mobile", "n-n-n-n-n-n-n-n", "offset=1:sector,size=5,op=7,time=9:s,done=15:s",
     OpCodes::kOneIsWrite},
    {"fio-log", "nnnn+", "", OpCodes::kFio},
    {"fiu", "nnwnnonnw", "time=1:ns,offset=4:sector,size=5:sector,op=6,host=7,device=8"},
    {"csv", "",
     "op=op|operation|iotype|rw|opcode|action|direction|type,"
     "size=size|length|len|bytes|iosize|requestsize|sectors|filesize,"
     "time?=time|timestamp|ts|datetime|accesstime|starttime|date|elapsed|elapsedtime|arrival|"
     "arrivaltime|issuetime|submittime|relativetime,"
     "offset?=offset|lba|lbn|sector|startsector,latency?=latency|response|responsetime|duration,"
     "path?=path|file|filename|filepath,file_size?=filesize,"
     "device?=device|dev|disk|deviceid|lun|volume"},
}};

// How far down a header or a first row is looked for.
constexpr size_t kMostTitles = 40;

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
std::vector<Wish> wishes_of(const KnownTable& table, const std::string& file, size_t cells) {
  static const auto parsed = [] {
    std::map<std::string_view, std::vector<Wish>> all;
    for (const KnownTable& known : kKnownTables) all[known.mapping] = parse_mapping(known.mapping);
    return all;
  }();
  return table.codes == OpCodes::kFio ? parse_mapping(fio_log_mapping(file, cells))
                                      : parsed.at(table.mapping);
}

std::optional<Layout> match(const KnownTable& table, std::string_view line, char separator,
                            const TextInput& input) {
  Cells cells;
  // Any table has an op and a size.
  if (!cells.split(line, separator) || cells.all().size() < 2) return std::nullopt;
  if (!table.shape.empty() && !has_shape(cells.all(), table.shape)) return std::nullopt;
  auto wishes = parse_mapping(input.options.columns);
  std::ranges::move(wishes_of(table, input.lines.name(), cells.all().size()),
                    std::back_inserter(wishes));
  const std::string read_code = std::ranges::find(wishes, Field::kOp, &Wish::field)->read_code;
  auto columns = map_columns(wishes, cells.all());
  if (!columns) return std::nullopt;
  const bool header = !is_data(cells.all(), *columns);
  // Cells that are empty in the header are none of its columns.
  for (auto cell = cells.all().rbegin(); cell->empty() && columns->back().field == Field::kNone;
       ++cell)
    columns->pop_back();
  return Layout{.format = std::string(table.format),
                .codes = read_code.empty() ? table.codes : OpCodes::kGiven,
                .read_code = read_code,
                .separator = separator,
                .columns = std::move(*columns),
                .header = std::string(header ? line : "")};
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

std::optional<Layout> match_any(std::string_view line, int64_t number, const TextInput& input) {
  const ReadOptions& options = input.options;
  const std::string_view format =
      options.format.empty() && !options.columns.empty() ? "csv" : std::string_view(options.format);
  for (const KnownTable& table : kKnownTables) {
    if (!format.empty() && table.format != format) continue;
    for (const char separator : {';', '\t', '|', ',', ' '}) {
      auto layout = match(table, line, separator, input);
      if (layout && is_confirmed(table, separator, number, input)) return layout;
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
                       const std::string& file) {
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
        fmt::format("{}:{}: {} could have decimals or thousands; give --decimal point or comma",
                    file, sample.line, cited(sample.text)));
  }
  return '.';
}

void settle_numbers(Layout& layout, const Row& head, const std::string& file,
                    const ReadOptions& options) {
  const auto samples = numbers_in(head, layout);
  layout.decimal = options.decimal ? *options.decimal : find_decimal_mark(samples, layout, file);
  for (const Sample& sample : samples) {
    if (sample.column.unit.scale == kNoUnit.scale) {
      throw std::runtime_error(fmt::format(
          "{}:{}: {} has no unit; give one, as in --columns {}=COLUMN:us", file, sample.line,
          cited(sample.text), sample.column.field == Field::kTime ? "time" : "latency"));
    }
    // DiskSim's milliseconds have decimals. MQSim took the layout, with whole nanoseconds.
    if (layout.format == "disksim" && options.columns.empty() &&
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
  for (size_t i = 0; i < std::min(head.size(), kMostTitles); ++i) {
    auto layout = match_any(head[i], static_cast<int64_t>(i) + 1, input);
    if (!layout || (is_comment(head[i]) && layout->header.empty())) continue;
    while (i > 0 && !is_comment(head[i - 1]) && looks_like_data(head[i - 1], *layout)) --i;
    layout->first_line = static_cast<int64_t>(i) + 1;
    settle_numbers(*layout, head, lines.name(), input.options);
    return layout;
  }
  return std::nullopt;
}

}  // namespace fastdrain::trace
