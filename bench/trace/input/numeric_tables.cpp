#include "bench/trace/input/numeric_tables.h"

#include <filesystem>

namespace fastdrain::trace {

std::vector<std::string_view> numeric_formats_of(const Lines& lines, int64_t first_line,
                                                 char separator) {
  // Seconds since 1970, from 2001 to 2286.
  constexpr int64_t kLeastEpoch = 1'000'000'000;
  // Only a spreadsheet gives DiskSim another separator, and only fio puts a blank after a comma.
  bool disksim = true;
  bool fio = separator != ' ';
  bool tencent = separator != ' ';
  bool spaced = separator == ',';
  Cells cells;
  const auto head = lines.head();
  for (const std::string_view line : std::span(head).subspan(first_line - 1)) {
    if (!cells.split(line, separator) || cells.all().size() < 4) continue;
    std::vector<int64_t> row;
    for (const auto cell : cells.all()) {
      if (!cell.empty()) row.push_back(to_number(cell, {}, '.', false).value_or(-1));
    }
    if (row.size() < 4 || std::ranges::count(row, -1) > 0) continue;  // the reader names it
    disksim &= row.size() == 5 && row[4] <= 1;
    fio &= row[2] <= 2;
    tencent &= row.size() == 5 && row[3] <= 1 && row[0] >= kLeastEpoch && row[0] < 10 * kLeastEpoch;
    spaced &= line.find(", ") != line.npos;
  }
  if (fio && spaced) return {"fio-log"};
  std::vector<std::string_view> formats;
  if (separator == ' ' ? head[first_line - 1].find(", ") == std::string_view::npos : disksim)
    formats.emplace_back("disksim");
  if (fio) formats.emplace_back("fio-log");
  if (tencent) formats.emplace_back("tencent");
  return formats;
}

// TIME, VALUE, DIRECTION, SIZE[, OFFSET][, PRIORITY]. The value may also be a bandwidth or IOPS.
std::string fio_log_mapping(const Lines& lines, char separator, size_t columns) {
  // Old logs have no priority. One is 0, 1 or hexadecimal, which tells it from an offset.
  Cells cells;
  const bool offsets = columns > 5 || std::ranges::any_of(lines.head(), [&](std::string_view line) {
                         return cells.split(line, separator) && cells.all().size() == 5 &&
                                !cells.all()[4].starts_with("0x") &&
                                to_number(cells.all()[4], {}, '.', true) >= kSector.count;
                       });
  const std::string name = std::filesystem::path(lines.name()).filename();
  const bool latency = name.find("lat") != name.npos && name.find("_slat") == name.npos &&
                       name.find("_bw") == name.npos && name.find("_iops") == name.npos;
  return fmt::format("time=1:ms,op=3,size=4{}{}", latency ? ",latency=2:ns" : "",
                     offsets && columns > 4 ? ",offset=5" : "");
}

}  // namespace fastdrain::trace
