// The kernel's block events as text: from blkparse, ftrace and perf script.
//
// A request is what was queued, before any merging. Where a file has no such events, it is what was
// issued, or else what completed. It gets its latency from the completion that covers it.
#include "bench/trace/input/source.h"

namespace fastdrain::trace {
namespace {

using Words = std::vector<std::string_view>;

struct BlockEvent {
  Stage stage = Stage::kOther;
  Duration time{};
  std::string_view device{};
  std::string_view flags{};
  std::string_view sector{};
  std::string_view length{};  // empty for none
  // Of a remap.
  std::string_view from_device{};
  std::string_view from_sector{};
};

void take_range(std::span<const std::string_view> words, BlockEvent& event) {
  const auto plus = std::ranges::find(words, "+");
  if (plus == words.begin() || words.end() - plus < 2) return;
  event.sector = plus[-1];
  event.length = plus[1];
  // "+ 8 <- (253,0) 100"
  if (words.end() - plus < 5 || plus[2] != "<-" || plus[3].size() < 2) return;
  event.from_device = plus[3].substr(1, plus[3].size() - 2);
  event.from_sector = plus[4];
}

// "259,0 3 11 0.023558761 1867 Q WS 763360912 + 8 [kworker]"
std::optional<BlockEvent> blkparse_event(const Words& words) {
  if (words.size() < 7 || words[0].find(',') == std::string_view::npos ||
      words[0].find_first_not_of("0123456789,") != std::string_view::npos || words[5].size() > 2 ||
      words[5].empty() || std::isalpha(static_cast<unsigned char>(words[5][0])) == 0)
    return std::nullopt;
  const auto time = to_seconds_with_either_mark(words[3]);
  if (!time) return std::nullopt;
  constexpr Names<Stage, 6> kLetters{{"q", "d", "i", "c", "", "a"}};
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
    constexpr Names<Stage, 7> kEvents{{"block_bio_queue", "block_rq_issue", "block_rq_insert",
                                       "block_rq_complete", "", "block_bio_remap",
                                       "block_bio_complete"}};
    name.remove_prefix(name.find(':') + 1);
    BlockEvent event{
        name == "block_rq_remap" ? Stage::kRemapped : kEvents.parse(name).value_or(Stage::kOther),
        *time};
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

class EventSource : public TextSource<EventSource> {
 public:
  EventSource(const TextInput& input, std::string_view format, Stage counted)
      : TextSource(input), counted_(counted) {
    traits = {.format = std::string(format), .has_completions = counted != Stage::kCompleted};
    traits[Quantity::kOffset].unit = kSector.count;
    // blkparse's %N prints bytes where its default has sectors, and nothing in the text tells
    // which.
    if (format == "blkparse" && input.options.format.empty())
      traits[Quantity::kSize] = {kSector.count, Basis::kAssumed};
  }

  bool parse(std::string_view line, Request& request) {
    if (strip(line).empty() || line.starts_with('#')) return false;
    const auto event = event_in(line, traits.format, cells_);
    if (!event) return read_prose(line);
    in_prose_ = false;
    const auto kind = kind_of(*event);
    if (!kind) return leave_out(kOtherBlockEvents);
    request.set_event(*kind);
    if (event->length.empty() && !strip(line).ends_with(']'))
      throw BadRow("the event is cut short: " + cited(line));
    request.time = event->time;
    request.target = device_named(event->device);
    const int64_t length = event->length.empty() ? 0 : count_in(event->length, "length");
    request.size = traits.format == "blkparse-bytes" ? Bytes{length} : from_sectors(length);

    const auto op = op_of_flags(event->flags, request.size);
    if (!op) return leave_out(kOtherBlockEvents);
    request.op = *op;
    if (*op != Op::kFlush) request.offset = from_sectors(count_in(event->sector, "sector"));
    if (counted_ != Stage::kQueued && kind == Event::kRequest) leave_out(kCountedAfterMerging);
    if (kind == Event::kRemapTo) put_source_first(*event, request);
    return true;
  }

  std::optional<Request> second;

 private:
  [[nodiscard]] std::string option_for(const UnitChoice& units) const override {
    if (traits.format != "blkparse" || !units.contains(Quantity::kSize)) return {};
    return units.at(Quantity::kSize) == 1 ? "--format blkparse-bytes" : "--format blkparse";
  }

  [[nodiscard]] std::optional<Event> kind_of(const BlockEvent& event) const {
    if (event.stage == counted_) return Event::kRequest;
    if (!traits.has_completions) return std::nullopt;
    if (event.stage == Stage::kCompleted || event.stage == Stage::kBioDone)
      return Event::kCompletion;
    const bool remap = event.stage == Stage::kRemapped && !event.from_sector.empty();
    return remap ? std::optional(Event::kRemapTo) : std::nullopt;
  }

  uint32_t device_named(std::string_view text) {
    std::string device(text);
    std::ranges::replace(device, ',', ':');
    return catalog_.intern(device);
  }

  void put_source_first(const BlockEvent& event, Request& request) {
    leave_out(kOtherBlockEvents);
    second = request;
    request.set_event(Event::kRemapFrom);
    request.target = device_named(event.from_device);
    if (request.has_offset()) request.offset = from_sectors(count_in(event.from_sector, "sector"));
  }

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

}  // namespace

std::unique_ptr<Source> open_block_events(const TextInput& input, std::string_view format) {
  Cells cells;
  std::optional<Stage> best;
  for (const std::string_view line : input.lines.head()) {
    const auto event = line.starts_with('#') ? std::nullopt : event_in(line, format, cells);
    if (event) best = std::min(best.value_or(Stage::kOther), event->stage);
  }
  if (!best) return nullptr;
  const Stage usual = format.starts_with("blkparse") ? Stage::kQueued : Stage::kIssued;
  return std::make_unique<EventSource>(input, format, *best == Stage::kOther ? usual : *best);
}

}  // namespace fastdrain::trace
