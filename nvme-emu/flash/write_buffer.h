// The drive's DRAM: pages that wait for a die, and the commands that wait for those pages.
//
// Hot and cold pages queue apart, since one program goes either to SLC or to the main region. FUA
// writes have a third queue, which goes first.
#pragma once

#include <deque>
#include <unordered_map>

#include "nvme-emu/flash/ftl.h"

namespace fastdrain::flash {

struct BufferedPage {
  Page page;
  Ticket ticket;
  uint32_t bytes;  // of it that the host wrote
};

// The pages of one program.
struct Batch {
  Demand heat = Demand::kCold;
  bool fua = false;
  uint64_t number = 0;  // within its queue, or the FUA write's command
  std::vector<BufferedPage> pages;
};

class WriteBuffer {
 public:
  explicit WriteBuffer(uint32_t unit_pages) : unit_pages_(unit_pages) {}

  void add(Demand heat, const BufferedPage& page);
  void expect_fua(uint64_t command, int64_t pages) { fua_left_[command] = pages; }
  void add_fua(uint64_t command, Demand heat, const BufferedPage& page);
  // False if there is nothing to wait for.
  bool add_flush(uint64_t command);

  // What take() would give. Less than a program unit waits, unless it is `overdue` or flushed.
  [[nodiscard]] Demand offer(bool overdue) const;
  void take(Demand offered, Batch& batch);
  // Appends the Flush and FUA commands that are done now.
  void retire(const Batch& batch, std::vector<uint64_t>& done);

  [[nodiscard]] int64_t pages() const { return pages_; }
  [[nodiscard]] int64_t queued() const { return queued_; }
  // Whether a command waits for a page that is queued.
  [[nodiscard]] bool urgent() const { return !fua_.empty() || flushing(0) || flushing(1); }
  [[nodiscard]] bool awaited() const { return !flushes_.empty() || !fua_left_.empty(); }

 private:
  // A position counts the pages that entered a queue before it.
  struct Started {
    int64_t end;
    bool done;
  };
  struct Queue {
    std::deque<BufferedPage> pages;
    int64_t added = 0;
    int64_t taken = 0;
    int64_t durable = 0;
    std::deque<Started> started;
    uint64_t first_started = 0;
  };
  struct Flush {
    uint64_t command;
    std::array<int64_t, 2> positions;
  };
  struct FuaPage {
    BufferedPage page;
    uint64_t command;
    Demand heat;
  };

  [[nodiscard]] bool flushing(size_t queue) const {
    return !flushes_.empty() && flushes_.back().positions[queue] > queues_[queue].taken;
  }
  [[nodiscard]] bool covered(const Flush& flush) const;

  int64_t unit_pages_;
  int64_t pages_ = 0;
  int64_t queued_ = 0;
  std::array<Queue, 2> queues_;  // by Demand
  std::deque<Flush> flushes_;
  std::deque<FuaPage> fua_;
  std::unordered_map<uint64_t, int64_t> fua_left_;
};

}  // namespace fastdrain::flash
