// The kernel's block events: blktrace's binary files, and blkparse's text. A request is what was
// queued (Q), before any merging. It gets its latency from the completion (C) that covers it.
#include <byteswap.h>
#include <linux/blktrace_api.h>

#include "bench/trace/input/source.h"

namespace fastdrain::trace {
namespace {

constexpr const char* kOtherEvents = "Events that neither queue nor complete a request";

bool has_magic(uint32_t magic) { return (magic & ~0xffU) == BLK_IO_TRACE_MAGIC; }

Bytes from_sectors(uint64_t sectors) {
  if (sectors >> 53U != 0) throw BadRow(fmt::format("{} sectors are beyond any drive", sectors));
  return kSector * static_cast<int64_t>(sectors);
}

class BlktraceSource : public Source {
 public:
  BlktraceSource(ByteStream& bytes, Catalog& catalog, bool swapped)
      : bytes_(bytes), catalog_(catalog), swapped_(swapped) {
    traits = {.format = "blktrace", .has_completions = true};
  }

  void read(std::vector<Request>& requests, size_t count) override {
    try {
      for (blk_io_trace event{}; requests.size() < count && read_event(event);) {
        if (const auto request = request_in(event)) {
          check_size(requests.emplace_back(*request), Level::kBlock);
        } else {
          ++catalog_.notes[kOtherEvents];
        }
      }
    } catch (const BadRow& error) {
      throw std::runtime_error(
          fmt::format("{}: event {}: {}", bytes_.name(), number_, error.what()));
    }
  }

 private:
  bool read_event(blk_io_trace& event) {
    ++number_;
    const size_t size = bytes_.read({reinterpret_cast<char*>(&event), sizeof(event)});
    if (size == 0) return false;
    if (swapped_) {
      for (__u32* word : {&event.magic, &event.bytes, &event.action, &event.device})
        *word = bswap_32(*word);
      for (__u64* word : {&event.time, &event.sector}) *word = bswap_64(*word);
      event.pdu_len = bswap_16(event.pdu_len);
    }
    payload_.resize(event.pdu_len);
    if (size < sizeof(event) || bytes_.read(payload_) < payload_.size())
      throw BadRow("the file ends within it");
    if (event.magic != (BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION))
      throw BadRow("it is damaged, or not of version 7; try the text that blkparse makes of it");
    return true;
  }

  std::optional<Request> request_in(const blk_io_trace& event) {
    const uint32_t kind = event.action & 0xffU;
    const uint32_t flags = event.action >> static_cast<unsigned>(BLK_TC_SHIFT);
    const bool completion = kind == __BLK_TA_COMPLETE;
    if ((flags & (BLK_TC_NOTIFY | BLK_TC_PC)) != 0 || (kind != __BLK_TA_QUEUE && !completion) ||
        (event.bytes == 0 && (flags & BLK_TC_FLUSH) == 0 && !completion)) {
      return std::nullopt;
    }
    if (event.time >> 62U != 0) throw BadRow("its time is out of range");
    Request request{.time = Duration(event.time), .op = Op::kFlush, .completion = completion};
    request.target =
        catalog_.intern(fmt::format("{}:{}", event.device >> 20U, event.device & 0xfffffU));
    if (event.bytes == 0) return request;
    request.op = (flags & BLK_TC_DISCARD) != 0 ? Op::kDiscard
                 : (flags & BLK_TC_WRITE) != 0 ? Op::kWrite
                                               : Op::kRead;
    request.offset = from_sectors(event.sector);
    request.size = {event.bytes};
    return request;
  }

  ByteStream& bytes_;
  Catalog& catalog_;
  bool swapped_;
  int64_t number_ = 0;
  std::string payload_;
};

// "259,0 3 11 0.023558761 1867 Q WS 763360912 + 8 [kworker]"
bool is_event(const std::vector<std::string_view>& words) {
  return words.size() >= 7 && words[0].find(',') != std::string_view::npos &&
         words[0].find_first_not_of("0123456789,") == std::string_view::npos &&
         to_seconds_with_either_mark(words[3]) && words[5].size() <= 2 &&
         std::isalpha(words[5][0]) != 0;
}

class BlkparseSource : public TextSource<BlkparseSource> {
 public:
  explicit BlkparseSource(const TextInput& input) : TextSource(input) {
    traits = {.format = "blkparse", .has_completions = true};
  }

  bool parse(std::string_view line, Request& request) {
    cells_.split(line.substr(0, line.find_first_of("[\"")), ' ');
    const auto& words = cells_.all();
    if (strip(line).empty() || line.starts_with('#')) return false;
    if (!is_event(words)) return read_prose(line);
    in_prose_ = false;
    const std::string kind = lower(words[5]);
    const std::string flags = lower(words[6]);
    request.completion = kind == "c";
    if (kind != "q" && !request.completion) return leave_out(kOtherEvents);
    request.time = to_seconds_with_either_mark(words[3]).value_or(0s);
    std::string device(words[0]);
    std::ranges::replace(device, ',', ':');
    request.target = input_.catalog.intern(device);

    if (words.size() >= 10 && words[8] == "+") {
      request.size = from_sectors(count_in(words[9], "length"));
    } else if (!strip(line).ends_with(']')) {
      throw BadRow("the event is cut short: " + cited(line));
    }
    const auto has = [&](char flag) { return flags.find(flag) != flags.npos; };
    request.op = request.size == Bytes{} ? Op::kFlush
                 : has('d')              ? Op::kDiscard
                 : has('w')              ? Op::kWrite
                                         : Op::kRead;
    if (request.op == Op::kFlush)
      return flags[0] == 'f' || request.completion || leave_out(kOtherEvents);
    request.offset = from_sectors(count_in(words[7], "sector"));
    return request.op != Op::kRead || has('r') || leave_out(kOtherEvents);
  }

 private:
  // Titles come first and summaries last. Between events, only blkparse's notices are expected.
  bool read_prose(std::string_view line) {
    const std::string_view text = strip(line);
    in_prose_ |= text.ends_with("):") || text.ends_with(')') || text.starts_with("Throughput");
    if (std::isdigit(text[0]) != 0 || !(in_prose_ || text.starts_with("Input file")))
      throw BadRow("this is not an event in blkparse's default format: " + cited(text));
    return leave_out("Title and summary lines");
  }

  Cells cells_;
  bool in_prose_ = true;
};

}  // namespace

std::unique_ptr<Source> open_blktrace(ByteStream& bytes, Catalog& catalog) {
  uint32_t magic = 0;
  bytes.head().copy(reinterpret_cast<char*>(&magic), sizeof(magic));
  if (!has_magic(magic) && !has_magic(bswap_32(magic))) return nullptr;
  return std::make_unique<BlktraceSource>(bytes, catalog, !has_magic(magic));
}

std::unique_ptr<Source> open_blkparse(const TextInput& input) {
  Cells cells;
  for (const std::string_view line : input.lines.head()) {
    if (cells.split(line, ' ') && is_event(cells.all()))
      return std::make_unique<BlkparseSource>(input);
  }
  return nullptr;
}

}  // namespace fastdrain::trace
