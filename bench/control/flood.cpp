#include "bench/control/flood.h"

#include "daemon/policy/lumps.h"

namespace fastdrain::simulate {
namespace {

// What the kernel's flusher keeps in flight when nothing meters it, and in what steps.
constexpr Bytes kFlusherWindow = 32_MiB;
constexpr Bytes kFlusherRequest = 512_KiB;
// The flusher stays with a file for half a second's worth; see writeback_chunk_size().
constexpr Duration kFileTurn = 500ms;
constexpr Bytes kLeastFileTurn = 4_MiB;
// The files lie beyond the victim's, and are overwritten from their start when they are full.
constexpr Bytes kFilesBegin = 1_GiB;
constexpr Bytes kFilesSize = 4_GiB;
constexpr uint32_t kFirstStreamId = 100;

}  // namespace

Flood::Flood(const Scenario& scenario, Meter& meter, Instant start)
    : scenario_(scenario),
      meter_(meter),
      file_size_(1_MiB * (kFilesSize.count / (1_MiB).count / scenario.streams)),
      turn_(std::max(scenario.drive.sustained_rate() * kFileTurn, kLeastFileTurn)),
      next_burst_(scenario.bulk ? start : Instant::max()) {
  for (int index = 0; index < scenario.streams; ++index) {
    streams_.push_back({kFilesBegin + file_size_ * index});
    ready_.push_back(index);
  }
}

void Flood::write(size_t index, Bytes size) {
  Stream& stream = streams_[index];
  size = std::min(size, file_size_);
  if (stream.position + size > file_size_) stream.position = {};
  const Bytes offset = stream.begin + stream.position;
  for (Bytes* total : {&stream.position, &stream.unreported, &offered_, &unfinished_})
    *total += size;
  unwritten_ -= size;
  stream.unfinished = size;
  // The module has a lane for each sender, and io.max one queue for the whole cgroup.
  meter_.offer(scenario_.direct && !scenario_.cgroup ? index : 0, offset, size, !scenario_.direct);
}

void Flood::write_back() {
  const bool gated = meter_.paced() && !scenario_.cgroup;
  const Bytes request = meter_.paced() ? policy::kLargestBio : kFlusherRequest;
  while (unwritten_ > Bytes{}) {
    const Bytes size = gated                                     ? meter_.next_slice(0)
                       : unfinished_ + request <= kFlusherWindow ? request
                                                                 : Bytes{};
    if (size == Bytes{}) return;
    write(offered_.u64() / turn_.u64() % streams_.size(), size);
  }
}

void Flood::run(Instant now) {
  if (now >= next_burst_) {
    unwritten_ += scenario_.burst.value_or(1024_GiB * 1024);
    next_burst_ = scenario_.burst ? next_burst_ + scenario_.burst_period : Instant::max();
  }
  if (!scenario_.direct) return write_back();
  for (; unwritten_ > Bytes{} && !ready_.empty(); ready_.pop_back())
    write(ready_.back(), *scenario_.direct);
}

void Flood::end_chunk(const Meter::Chunk& chunk) {
  unfinished_ -= chunk.size;
  const size_t index = (chunk.offset - kFilesBegin).u64() / file_size_.u64();
  if (scenario_.direct && (streams_[index].unfinished -= chunk.size) == Bytes{})
    ready_.push_back(index);
}

void Flood::report(std::vector<policy::ThreadActivity>& activity) {
  uint32_t id = kFirstStreamId;
  for (Stream& stream : streams_) {
    ++id;
    const Bytes written = std::exchange(stream.unreported, {});
    if (written == Bytes{}) continue;
    activity.push_back({.tid = id,
                        .pid = id,
                        .inode = id,
                        .written = written,
                        .writes = 1,
                        .direct = scenario_.direct ? written : Bytes{}});
  }
}

}  // namespace fastdrain::simulate
