// The kernel's block events as text: from blkparse, ftrace, perf script and biosnoop.
//
// A request is what was queued, before any merging. Where a file has no such events, it is what was
// issued, or else what completed. It gets its latency from the completion that covers it.
#include "bench/trace/input/source.h"

namespace fastdrain::trace {
namespace {

using Words = std::vector<std::string_view>;

// In the order of preference.
enum class Stage { kQueued, kIssued, kInserted, kCompleted, kOther };

struct BlockEvent {
  Stage stage = Stage::kOther;
  Duration time{};
  std::string_view device{};
  std::string_view flags{};
  std::string_view sector{};
  std::string_view length{};  // empty for none
};

void take_range(std::span<const std::string_view> words, BlockEvent& event) {
  const auto plus = std::ranges::find(words, "+");
  if (plus == words.begin() || words.end() - plus < 2) return;
  event.sector = plus[-1];
  event.length = plus[1];
}

// "259,0 3 11 0.023558761 1867 Q WS 763360912 + 8 [kworker]"
std::optional<BlockEvent> blkparse_event(const Words& words) {
  if (words.size() < 7 || words[0].find(',') == std::string_view::npos ||
      words[0].find_first_not_of("0123456789,") != std::string_view::npos || words[5].size() > 2 ||
      words[5].empty() || std::isalpha(static_cast<unsigned char>(words[5][0])) == 0)
    return std::nullopt;
  const auto time = to_seconds_with_either_mark(words[3]);
  if (!time) return std::nullopt;
  constexpr Names<Stage, 4> kLetters{{"q", "d", "i", "c"}};
  BlockEvent event{kLetters.parse(lower(words[5])).value_or(Stage::kOther), *time, words[0],
                   words[6]};
  take_range(std::span(words).subspan(7), event);
  return event;
}

// "... 100.000100: block:block_rq_issue: 259,0 WS 8192 () 2048 + 16 [app]". ftrace has no "block:".
std::optional<BlockEvent> tracepoint_event(const Words& words, bool perf) {
  for (size_t at = 1; at < words.size(); ++at) {
    std::string_view name = words[at];
    // perf may put a period between the time and the name.
    std::string_view stamp = words[at - (perf && at > 1 && !words[at - 1].ends_with(':') ? 2 : 1)];
    if (!name.ends_with(':') || !stamp.ends_with(':') || stamp.find('.') == stamp.npos) continue;
    name.remove_suffix(1);
    stamp.remove_suffix(1);
    const auto time = to_seconds_with_either_mark(stamp);
    if (!time) continue;
    if (perf != (name.find(':') != name.npos)) return std::nullopt;
    constexpr Names<Stage, 4> kEvents{
        {"block_bio_queue", "block_rq_issue", "block_rq_insert", "block_rq_complete"}};
    BlockEvent event{kEvents.parse(name.substr(name.find(':') + 1)).value_or(Stage::kOther), *time};
    if (words.size() > at + 2) event = {event.stage, *time, words[at + 1], words[at + 2]};
    take_range(std::span(words).subspan(at), event);
    return event;
  }
  return std::nullopt;
}

// The process's name, in brackets at the end, may hold anything.
std::optional<BlockEvent> event_in(std::string_view line, std::string_view format, Cells& cells) {
  if (format.starts_with("blkparse")) {
    cells.split(line.substr(0, line.find_first_of("[\"")), ' ');
    return blkparse_event(cells.all());
  }
  cells.split(line.substr(line.substr(0, line.find(": ")).rfind('"') + 1), ' ');
  return tracepoint_event(cells.all(), format == "perf");
}

// Empty for what is neither data nor a flush, such as a command that is passed through.
std::optional<Op> op_of_flags(std::string_view rwbs, Bytes size) {
  const std::string flags = lower(rwbs);
  const auto has = [&](char flag) { return flags.find(flag) != flags.npos; };
  if (size == Bytes{}) return flags.starts_with('f') ? std::optional(Op::kFlush) : std::nullopt;
  if (has('d')) return Op::kDiscard;
  if (has('w')) return Op::kWrite;
  return has('r') ? std::optional(Op::kRead) : std::nullopt;
}

class EventSource : public TextSource<EventSource> {
 public:
  EventSource(const TextInput& input, std::string_view format, Stage counted)
      : TextSource(input), counted_(counted) {
    traits = {.format = std::string(format), .has_completions = counted != Stage::kCompleted};
  }

  bool parse(std::string_view line, Request& request) {
    if (strip(line).empty() || line.starts_with('#')) return false;
    const auto event = event_in(line, traits.format, cells_);
    if (!event) return read_prose(line);
    in_prose_ = false;
    request.completion = event->stage == Stage::kCompleted && traits.has_completions;
    if (event->stage != counted_ && !request.completion) return leave_out(kOtherBlockEvents);
    if (event->length.empty() && !strip(line).ends_with(']'))
      throw BadRow("the event is cut short: " + cited(line));
    request.time = event->time;
    std::string device(event->device);
    std::ranges::replace(device, ',', ':');
    request.target = input_.catalog.intern(device);
    const int64_t length = event->length.empty() ? 0 : count_in(event->length, "length");
    request.size = traits.format == "blkparse-bytes" ? Bytes{length} : from_sectors(length);

    const auto op = op_of_flags(event->flags, request.size);
    if (!op) return leave_out(kOtherBlockEvents);
    request.op = *op;
    if (*op != Op::kFlush) request.offset = from_sectors(count_in(event->sector, "sector"));
    if (counted_ != Stage::kQueued && !request.completion)
      leave_out("Requests counted after merging, since the trace begins without queued ones");
    return true;
  }

 private:
  // Titles come first and summaries last. Between events, only the tools' notices are expected.
  bool read_prose(std::string_view line) {
    const std::string_view text = strip(line);
    if (const size_t at = text.find("[LOST "); at != text.npos) {
      input_.catalog.lost_events += std::min<int64_t>(
          count_in(text.substr(at + 6, text.find(' ', at + 6) - at - 6), "count"), INT32_MAX);
      return false;
    }
    in_prose_ |= text.ends_with("):") || text.ends_with(')') || text.starts_with("Throughput");
    if (std::isdigit(static_cast<unsigned char>(text[0])) != 0 ||
        !(in_prose_ || text.starts_with("Input file"))) {
      throw BadRow(fmt::format("this is not an event in {}'s default format: {}", traits.format,
                               cited(text)));
    }
    return leave_out("Title and summary lines");
  }

  Stage counted_;
  Cells cells_;
  bool in_prose_ = true;
};

// blkparse's %N prints bytes where its default has sectors, and nothing else tells them apart.
void doubt_sectors(const std::vector<std::pair<int64_t, int64_t>>& ranges, const TextInput& input) {
  const auto whole = [](const auto& range) { return range.second % kSector.count == 0; };
  if (ranges.empty() || !std::ranges::all_of(ranges, whole)) return;
  const auto adjoin = [&](int64_t unit) {
    return std::ranges::any_of(ranges, [&](const auto& range) {
      return std::ranges::any_of(ranges, [&](const auto& next) {
        return next.first == range.first + range.second / unit;
      });
    });
  };
  if (adjoin(1)) return;
  const std::string doubt =
      "Its lengths may be bytes and not sectors; --format blkparse-bytes or blkparse decides";
  if (adjoin(kSector.count)) throw std::runtime_error(input.lines.name() + ": " + doubt);
  ++input.catalog.notes[doubt];
}

// "TIME(s) COMM PID DISK T SECTOR BYTES [QUE(ms)] LAT(ms)". The time is that of the completion.
class BiosnoopSource : public TextSource<BiosnoopSource> {
 public:
  BiosnoopSource(const TextInput& input, bool queue_column)
      : TextSource(input), last_columns_(queue_column ? 6 : 5) {
    traits.format = "biosnoop";
  }

  bool parse(std::string_view line, Request& request) {
    cells_.split(line.substr(line.rfind('"') + 1), ' ');
    const Words& words = cells_.all();
    if (words.empty()) return false;
    if (words[0] == "TIME(s)" || !begun_) {
      begun_ |= words[0] == "TIME(s)";
      return words[0] != "TIME(s)" && leave_out("Title lines");
    }
    // From the right, as a command's name may have blanks.
    const auto done = to_seconds_with_either_mark(strip(line).substr(0, strip(line).find(' ')));
    const auto milliseconds = to_number(words.back(), {Duration(1ms).count()}, '.', false);
    if (words.size() <= last_columns_ || !done || !milliseconds)
      throw BadRow("this is not a line of biosnoop: " + cited(line));
    const auto last = std::span(words).last(last_columns_);
    request.latency = Duration(*milliseconds);
    request.time = std::max<Duration>(*done + kLongestWait - request.latency, 0s);
    request.target = input_.catalog.intern(last[0]);
    request.size = {count_in(last[3], "size")};
    const auto op = op_of_flags(last[1], request.size);
    if (!op) return leave_out(kOtherBlockEvents);
    request.op = *op;
    if (*op != Op::kFlush) request.offset = from_sectors(count_in(last[2], "sector"));
    return true;
  }

 private:
  // Keeps the start of the first requests from being negative.
  static constexpr Duration kLongestWait = 1h;

  size_t last_columns_;
  Cells cells_;
  bool begun_ = false;
};

}  // namespace

std::unique_ptr<Source> open_block_events(const TextInput& input, std::string_view format) {
  Cells cells;
  std::optional<Stage> best;
  std::vector<std::pair<int64_t, int64_t>> ranges;
  for (const std::string_view line : input.lines.head()) {
    const auto event = line.starts_with('#') ? std::nullopt : event_in(line, format, cells);
    if (!event) continue;
    best = std::min(best.value_or(Stage::kOther), event->stage);
    const auto sector = to_number(event->sector, {}, '.', true);
    const auto length = to_number(event->length, {}, '.', true);
    if (sector && length > 0) ranges.emplace_back(*sector, length.value_or(0));
  }
  if (!best) return nullptr;
  if (format == "blkparse" && input.options.format.empty()) doubt_sectors(ranges, input);
  const Stage usual = format.starts_with("blkparse") ? Stage::kQueued : Stage::kIssued;
  return std::make_unique<EventSource>(input, format, *best == Stage::kOther ? usual : *best);
}

std::unique_ptr<Source> open_biosnoop(const TextInput& input) {
  Cells cells;
  for (const std::string_view line : input.lines.head()) {
    cells.split(line, ' ');
    const Words& words = cells.all();
    if (words.size() >= 8 && words[0] == "TIME(s)" && words[5] == "SECTOR" && words[6] == "BYTES")
      return std::make_unique<BiosnoopSource>(input, words.size() > 8);
  }
  return nullptr;
}

}  // namespace fastdrain::trace
