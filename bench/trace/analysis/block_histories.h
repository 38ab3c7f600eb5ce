// The histories of the blocks in one bucket of 1 MiB.
//
// On a large drive most buckets see a few requests, so they keep a sorted list of runs of blocks
// with the same history. A bucket that is cut into many changes to a plain array.
#pragma once

#include <memory>

#include "bench/trace/analysis/reuse.h"

namespace fastdrain::trace {

inline constexpr Bytes kBlock = 4_KiB;

class BlockHistories {
 public:
  static constexpr int64_t kBlocks = 256;

  // Blocks count from the bucket's start. `sectors` has a bit for each that is used of a block.
  void touch(int64_t first, int64_t last, uint8_t sectors, Reuse& reuse);

  // A hint that `block` is touched soon.
  [[nodiscard]] const void* place_of(int64_t block) const {
    return each_ ? static_cast<const void*>(&(*each_)[block]) : runs_.data();
  }

 private:
  // Beyond it, searching and moving runs costs more than the array's memory is worth.
  static constexpr size_t kMostRuns = 32;

  struct [[gnu::packed]] Run {
    Reuse::History history;
    uint8_t first;
    uint8_t last;
  };

  void touch_runs(int64_t first, int64_t last, uint8_t sectors, Reuse& reuse);
  void change_to_array();

  std::vector<Run> runs_;
  std::unique_ptr<std::array<Reuse::History, kBlocks>> each_;
};

}  // namespace fastdrain::trace
