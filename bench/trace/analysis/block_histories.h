// The histories of the blocks in one bucket of 1 MiB.
//
// On a large drive most buckets see a few requests, so they keep a sorted list of runs of blocks
// with the same history. A bucket that is cut into many changes to a plain array.
#pragma once

#include <memory>
#include <memory_resource>

#include "bench/trace/analysis/reuse.h"

namespace fastdrain::trace {

inline constexpr Bytes kBlock = 4_KiB;

// Its first and last cache line, which for most is all. GCC drops a call that only prefetches.
[[gnu::always_inline]] inline void prefetch_bytes(const void* first, size_t size) {
  __builtin_prefetch(first);
  if (size > 0) __builtin_prefetch(static_cast<const char*>(first) + size - 1);
}

class BlockHistories {
 public:
  static constexpr int64_t kBlocks = 256;

  explicit BlockHistories(std::pmr::memory_resource* memory) : runs_(memory) {}

  // Blocks count from the bucket's start. `sectors` has a bit for each that is used of a block.
  void touch(int64_t first, int64_t last, uint8_t sectors, Reuse& reuse);

  // A hint that `block` is touched soon.
  [[gnu::always_inline]] void prefetch(int64_t block) const {
    if (each_) return __builtin_prefetch(&(*each_)[block]);
    prefetch_bytes(runs_.data(), runs_.capacity() * sizeof(Run));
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

  std::pmr::vector<Run> runs_;
  std::unique_ptr<std::array<Reuse::History, kBlocks>> each_;
};

}  // namespace fastdrain::trace
