// blktrace's binary files. A request is what was queued (Q), before any merging. It gets its
// latency from the completion (C) that covers it.
#include <byteswap.h>
#include <linux/blktrace_api.h>

#include "bench/trace/input/source.h"

namespace fastdrain::trace {
namespace {

bool has_magic(uint32_t magic) { return (magic & ~0xffU) == BLK_IO_TRACE_MAGIC; }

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
          ++catalog_.notes[kOtherBlockEvents];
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

}  // namespace

std::unique_ptr<Source> open_blktrace(ByteStream& bytes, Catalog& catalog) {
  uint32_t magic = 0;
  bytes.head().copy(reinterpret_cast<char*>(&magic), sizeof(magic));
  if (!has_magic(magic) && !has_magic(bswap_32(magic))) return nullptr;
  return std::make_unique<BlktraceSource>(bytes, catalog, !has_magic(magic));
}

}  // namespace fastdrain::trace
