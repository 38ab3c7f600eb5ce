// Where a die programs next: the part of an FTL that the FastDrain paper changes.
//
// It normally finishes one word line before it begins the next. Told to hurry, it takes only LSB
// pages, across as many blocks as that needs, and comes back for the others later.
#pragma once

#include <deque>

#include "nvme-emu/flash/address_map.h"

namespace fastdrain::flash {

class WritePoint {
 public:
  struct Unit {
    BlockId block;
    uint32_t index;  // among the block's program units
    PageType type;
  };

  WritePoint(int bits, int wordlines) : bits_(bits), wordlines_(wordlines) {}

  [[nodiscard]] bool has_room() const { return !blocks_.empty(); }
  [[nodiscard]] bool needs_block(bool hurry) const {
    return next_type(hurry) == kLsb && done_[kLsb] == std::ssize(blocks_) * wordlines_;
  }
  void add_block(BlockId block) { blocks_.push_back(block); }

  Unit take(bool hurry) {
    const PageType type = next_type(hurry);
    const int64_t line = done_[type]++;
    const bool first = line < wordlines_;
    return {first ? blocks_.front() : blocks_[line / wordlines_],
            static_cast<uint32_t>((first ? line : line % wordlines_) * bits_ + type), type};
  }

  // Gives up the pages that wait above programmed LSB pages, and returns how many.
  int64_t skip_to_lsb() {
    const int64_t skipped = waiting_pages();
    done_.fill(done_[kLsb]);
    return skipped;
  }
  void skip_to_end() { done_.fill(std::ssize(blocks_) * wordlines_); }

  std::optional<BlockId> take_finished() {
    if (done_[bits_ - 1] < wordlines_) return std::nullopt;
    for (int64_t& lines : done_) lines -= wordlines_;
    const BlockId block = blocks_.front();
    blocks_.pop_front();
    return block;
  }

  [[nodiscard]] int64_t waiting_pages() const {
    int64_t pages = 0;
    for (int type = 1; type < bits_; ++type) pages += done_[kLsb] - done_[type];
    return pages;
  }
  [[nodiscard]] int64_t unfinished_lines() const { return done_[kLsb] - done_[bits_ - 1]; }
  [[nodiscard]] int64_t unused_lines() const {
    return std::ssize(blocks_) * wordlines_ - done_[kLsb];
  }

 private:
  [[nodiscard]] PageType next_type(bool hurry) const {
    for (int type = bits_ - 1; type > 0 && !hurry; --type) {
      if (done_[type] < done_[type - 1]) return static_cast<PageType>(type);
    }
    return kLsb;
  }

  int bits_;
  int64_t wordlines_;
  std::deque<BlockId> blocks_;
  std::array<int64_t, 4> done_{};  // word lines by PageType, from the start of the first block
};

}  // namespace fastdrain::flash
