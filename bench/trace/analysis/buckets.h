// What is kept of each MiB of a device or file that has been used.
//
// Sixteen neighbours share an entry of the hash table. On a large drive that keeps the table small
// enough for the CPU's cache, and a lone bucket still costs little.
#pragma once

#include "bench/trace/analysis/block_histories.h"
#include "bench/trace/analysis/huge_pages.h"

namespace fastdrain::trace {

class Buckets {
 public:
  using Key = std::pair<uint32_t, int64_t>;  // a target, and the number of a bucket in it
  struct Bucket {
    int64_t accesses;
    BlockHistories blocks;
  };

  Bucket& operator[](const Key& key) {
    uint32_t& number = groups_[group_of(key)][key.second % kGroup];
    if (number == 0) {
      if (count_ % kSlab == 0) slabs_.emplace_back(&pages_).reserve(kSlab);
      slabs_.back().push_back({0, BlockHistories(&runs_)});
      number = ++count_;
    }
    return slabs_[(number - 1) / kSlab][(number - 1) % kSlab];
  }

  [[nodiscard]] size_t size() const { return count_; }

  // Calls `visit` with the key and the accesses of each, in no order.
  template <typename Visit>
  void for_each(Visit visit) const {
    for (const auto& [group, numbers] : groups_) {
      for (int64_t i = 0; i < kGroup; ++i) {
        if (numbers[i] != 0)
          visit(Key(group.first, group.second * kGroup + i), numbered(numbers[i]).accesses);
      }
    }
  }

  [[gnu::always_inline]] void prefetch_entry(const Key& key) const {
    groups_.prefetch(group_of(key));
  }
  // Null if it has not been used. A bucket never moves.
  [[nodiscard]] const Bucket* find(const Key& key) const {
    const auto found = groups_.find(group_of(key));
    const uint32_t number = found == groups_.end() ? 0 : found->second[key.second % kGroup];
    return number == 0 ? nullptr : &numbered(number);
  }

 private:
  static constexpr int64_t kGroup = 16;
  // So many buckets, or lists of runs, fill several huge pages.
  static constexpr uint32_t kSlab = 1U << 17U;
  using Numbers = std::array<uint32_t, kGroup>;  // from 1
  using Allocator = std::pmr::polymorphic_allocator<std::pair<const Key, Numbers>>;

  static Key group_of(const Key& key) { return {key.first, key.second / kGroup}; }
  [[nodiscard]] const Bucket& numbered(uint32_t number) const {
    return slabs_[(number - 1) / kSlab][(number - 1) % kSlab];
  }

  HugePages pages_;
  std::pmr::unsynchronized_pool_resource runs_{{.max_blocks_per_chunk = kSlab}, &pages_};
  absl::flat_hash_map<Key, Numbers, absl::Hash<Key>, std::equal_to<>, Allocator> groups_{
      Allocator(&pages_)};
  std::vector<std::pmr::vector<Bucket>> slabs_;  // a deque's index would be one more miss
  uint32_t count_ = 0;
};

}  // namespace fastdrain::trace
