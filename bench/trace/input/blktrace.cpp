// blktrace's binary files. A request is what was queued (Q), before any merging. Where the files
// have no such events, it is what was issued (D), or else what completed (C). It gets its latency
// from the completion that covers it.
#include <byteswap.h>
#include <endian.h>
#include <linux/blktrace_api.h>

#include <deque>

#include "bench/trace/input/source.h"

namespace fastdrain::trace {
namespace {

bool has_magic(uint32_t magic) { return (magic & ~0xffU) == BLK_IO_TRACE_MAGIC; }

struct RawEvent {
  blk_io_trace fields{};
  std::string payload{};
  int64_t number = 0;

  [[nodiscard]] bool has(uint32_t flags) const {
    return (fields.action >> static_cast<unsigned>(BLK_TC_SHIFT) & flags) != 0;
  }

  [[nodiscard]] Stage stage() const {
    const uint32_t kind = fields.action & 0xffU;
    if (has(BLK_TC_NOTIFY | BLK_TC_PC)) return Stage::kOther;
    if (kind == __BLK_TA_COMPLETE) return Stage::kCompleted;
    if (fields.bytes == 0 && !has(BLK_TC_FLUSH)) return Stage::kOther;
    if (kind == __BLK_TA_REMAP && payload.size() >= sizeof(blk_io_trace_remap))
      return Stage::kRemapped;
    return kind == __BLK_TA_QUEUE    ? Stage::kQueued
           : kind == __BLK_TA_ISSUE  ? Stage::kIssued
           : kind == __BLK_TA_INSERT ? Stage::kInserted
                                     : Stage::kOther;
  }
};

class BlktraceSource : public Source {
 public:
  BlktraceSource(ByteStream& bytes, Catalog& catalog, const ReadOptions& options, bool swapped)
      : Source(bytes.name(), catalog, options), bytes_(bytes), swapped_(swapped) {
    constexpr size_t kMostAhead = 4096;
    traits = {.format = "blktrace", .has_completions = true};
    Stage& first = catalog.first_blktrace_stage;
    for (RawEvent event;
         first != Stage::kQueued && ahead_.size() < kMostAhead && read_event(event);)
      first = std::min(first, ahead_.emplace_back(event).stage());
  }

 private:
  void fill(std::vector<Request>& requests, size_t count) override {
    for (RawEvent event; requests.size() < count && next_event(event);) {
      try {
        take(event, requests);
      } catch (const BadRow& error) {
        refuse(event, error.what());
      }
    }
  }

  [[noreturn]] void refuse(const RawEvent& event, const char* cause) const {
    throw std::runtime_error(fmt::format("{}: event {}: {}", name_, event.number, cause));
  }

  bool next_event(RawEvent& event) {
    if (ahead_.empty()) return read_event(event);
    event = std::move(ahead_.front());
    ahead_.pop_front();
    return true;
  }

  bool read_event(RawEvent& raw) {
    blk_io_trace& event = raw.fields;
    raw.number = ++number_;
    const size_t size = bytes_.read({reinterpret_cast<char*>(&event), sizeof(event)});
    if (size == 0) return false;
    if (swapped_) {
      for (__u32* word : {&event.magic, &event.bytes, &event.action, &event.device})
        *word = bswap_32(*word);
      for (__u64* word : {&event.time, &event.sector}) *word = bswap_64(*word);
      event.pdu_len = bswap_16(event.pdu_len);
    }
    raw.payload.resize(event.pdu_len);
    if (size < sizeof(event) || bytes_.read(raw.payload) < raw.payload.size())
      refuse(raw, "the file ends within it");
    if (event.magic != (BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION))
      refuse(raw, "it is damaged, or not of version 7; try the text that blkparse makes of it");
    return true;
  }

  void take(const RawEvent& raw, std::vector<Request>& requests) {
    const Stage stage = raw.stage();
    const Stage first = catalog_.first_blktrace_stage;
    const bool counted = stage == (first == Stage::kOther ? Stage::kQueued : first);
    if (!counted && stage != Stage::kCompleted) ++catalog_.notes[kOtherBlockEvents];
    if (counted && stage != Stage::kQueued) ++catalog_.notes[kCountedAfterMerging];
    const blk_io_trace& event = raw.fields;
    if (stage == Stage::kRemapped) {
      // It is big-endian, and comes after the number of a cgroup if there is one.
      blk_io_trace_remap remap{};
      raw.payload.copy(reinterpret_cast<char*>(&remap), sizeof(remap),
                       raw.payload.size() - sizeof(remap));
      requests.push_back(request_in(raw, be32toh(remap.device_from), be64toh(remap.sector_from)));
      requests.back().set_event(Event::kRemapFrom);
    } else if (!counted && stage != Stage::kCompleted) {
      return;
    }
    Request& request = requests.emplace_back(request_in(raw, event.device, event.sector));
    if (!counted)
      request.set_event(stage == Stage::kRemapped ? Event::kRemapTo : Event::kCompletion);
    admit(requests);
  }

  Request request_in(const RawEvent& raw, uint32_t device, uint64_t sector) {
    const blk_io_trace& event = raw.fields;
    if (event.time >> 62U != 0) throw BadRow("its time is out of range");
    const auto [known, added] = targets_.try_emplace(device);
    if (added)
      known->second = catalog_.intern(fmt::format("{}:{}", device >> 20U, device & 0xfffffU));
    Request request{.time = Duration(event.time), .target = known->second, .op = Op::kFlush};
    if (event.bytes == 0) return request;
    request.op = raw.has(BLK_TC_DISCARD) ? Op::kDiscard
                 : raw.has(BLK_TC_WRITE) ? Op::kWrite
                                         : Op::kRead;
    request.offset = from_sectors(sector);
    request.size = {event.bytes};
    return request;
  }

  ByteStream& bytes_;
  bool swapped_;
  int64_t number_ = 0;
  std::deque<RawEvent> ahead_;  // read to find the first stage
  absl::flat_hash_map<uint32_t, uint32_t> targets_;
};

}  // namespace

std::unique_ptr<Source> open_blktrace(ByteStream& bytes, Catalog& catalog,
                                      const ReadOptions& options) {
  uint32_t magic = 0;
  bytes.head().copy(reinterpret_cast<char*>(&magic), sizeof(magic));
  if (!has_magic(magic) && !has_magic(bswap_32(magic))) return nullptr;
  return std::make_unique<BlktraceSource>(bytes, catalog, options, !has_magic(magic));
}

}  // namespace fastdrain::trace
