// biosnoop and iosnoop, which print a line for each request that has completed:
//
//   [TIME(s)] COMM PID DISK T SECTOR BYTES [QUE(ms)] LAT(ms)
//   [STARTs] [ENDs] COMM PID TYPE DEV BLOCK BYTES LATms
//
// A command's name may have blanks, so the columns after it are counted from the right.
#include "bench/trace/input/source.h"

namespace fastdrain::trace {
namespace {

// Cells would take a quote in a command's name for the start of a quoted cell.
void split_at_blanks(std::string_view line, std::vector<std::string_view>& words) {
  words.clear();
  while (!(line = strip(line)).empty()) {
    words.push_back(line.substr(0, line.find_first_of(" \t")));
    line.remove_prefix(words.back().size());
  }
}

struct SnoopColumns {
  // Each counts from 0 at the left, or from -1 at the right.
  std::optional<int> start, end, disk, flags, sector, bytes, latency;
  size_t count = 0;
  std::vector<std::string> unused;
};

std::optional<SnoopColumns> snoop_columns(const std::vector<std::string_view>& headings,
                                          std::string_view format) {
  const auto command = std::ranges::find(headings, "COMM");
  const char* address = format == "iosnoop" ? "BLOCK" : "SECTOR";
  if (command == headings.end() || std::ranges::count(headings, address) == 0) return std::nullopt;
  SnoopColumns columns;
  columns.count = headings.size();
  const std::map<std::string_view, std::optional<int>*> known{
      {"STARTs", &columns.start},    {"ENDs", &columns.end},     {"TIME(s)", &columns.end},
      {"DISK", &columns.disk},       {"DEV", &columns.disk},     {"T", &columns.flags},
      {"TYPE", &columns.flags},      {address, &columns.sector}, {"BYTES", &columns.bytes},
      {"LAT(ms)", &columns.latency}, {"LATms", &columns.latency}};
  for (auto heading = headings.begin(); heading != headings.end(); ++heading) {
    if (const auto found = known.find(*heading); found != known.end()) {
      *found->second = heading - (heading < command ? headings.begin() : headings.end());
    } else {
      columns.unused.emplace_back(*heading);
    }
  }
  const bool whole = columns.disk && columns.flags && columns.bytes && columns.latency;
  return whole ? std::optional(columns) : std::nullopt;
}

class SnoopSource : public TextSource<SnoopSource> {
 public:
  SnoopSource(const TextInput& input, std::string_view format, std::string_view header,
              SnoopColumns columns)
      : TextSource(input), header_(strip(header)), columns_(std::move(columns)) {
    traits = {.format = std::string(format), .timed = columns_.start || columns_.end};
    for (const std::string& heading : columns_.unused) add_once(catalog_.unused_columns, heading);
  }

  bool parse(std::string_view line, Request& request) {
    split_at_blanks(line, words_);
    if (words_.empty()) return false;
    if (strip(line) == header_) {
      begun_ = true;
      return false;
    }
    if (!begun_ || is_remark(strip(line))) return leave_out("Title lines");
    // The command's name may be blank, and so may the disk's.
    if (words_.size() + 2 < columns_.count) refuse(line);
    read_times(line, request);
    request.size = {count_in(word(columns_.bytes), "size")};
    const auto op = op_of_flags(word(columns_.flags), request.size);
    if (!op) return leave_out(kOtherBlockEvents);
    // Where the disk is blank, the process's number takes its place.
    std::string disk(word(columns_.disk));
    const bool no_disk = disk.find_first_not_of("0123456789") == disk.npos;
    const bool no_sector =
        word(columns_.sector) == "18446744073709551615" || word(columns_.sector) == "-1";
    if (*op != Op::kFlush && (no_sector || (no_disk && request.size.count % kSector.count != 0)))
      return leave_out("Commands that were passed through, with no disk or no sector");
    std::ranges::replace(disk, ',', ':');
    request.target = catalog_.intern(no_disk ? "unknown" : disk);
    request.op = *op;
    if (*op != Op::kFlush) request.offset = from_sectors(count_in(word(columns_.sector), "sector"));
    return true;
  }

 private:
  [[nodiscard]] std::string_view word(std::optional<int> column) const {
    const int at = column.value_or(0);
    const auto index = static_cast<size_t>(at < 0 ? std::ssize(words_) + at : at);
    return index < words_.size() ? words_[index] : "";
  }

  bool is_remark(std::string_view line) {
    if (line.starts_with("Possibly lost ") && words_.size() > 2) {
      catalog_.lost_events += std::min<int64_t>(count_in(words_[2], "count"), INT32_MAX);
      return true;
    }
    return line == "^C" || line.ends_with("Ending tracing...") ||
           line.starts_with("Tracing block I/O");
  }

  [[noreturn]] void refuse(std::string_view line) const {
    throw BadRow(fmt::format("this is not a line of {}: {}", traits.format, cited(line)));
  }

  void read_times(std::string_view line, Request& request) const {
    // Keeps the start of the first requests from being negative.
    constexpr Duration kLongestWait = 1h;
    const auto latency = to_number(word(columns_.latency), {Duration(1ms).count()}, '.', false);
    const auto time =
        traits.timed
            ? to_seconds_with_either_mark(word(columns_.start ? columns_.start : columns_.end))
            : std::optional<Duration>(0s);
    if (!latency || !time) refuse(line);
    request.latency = Duration(latency.value_or(0));
    request.time = time.value_or(0s);
    if (traits.timed && !columns_.start)
      request.time = std::max<Duration>(request.time + kLongestWait - request.latency, 0s);
  }

  std::string header_;
  SnoopColumns columns_;
  std::vector<std::string_view> words_;
  bool begun_ = false;
};

}  // namespace

std::unique_ptr<Source> open_snoop(const TextInput& input, std::string_view format) {
  std::vector<std::string_view> words;
  for (const std::string_view line : input.lines.head()) {
    if (line.find("COMM") == line.npos) continue;
    split_at_blanks(line, words);
    if (auto columns = snoop_columns(words, format))
      return std::make_unique<SnoopSource>(input, format, line, std::move(*columns));
  }
  return nullptr;
}

}  // namespace fastdrain::trace
