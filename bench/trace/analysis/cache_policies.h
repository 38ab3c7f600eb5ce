// Replacement policies over objects of fixed sizes, numbered from 0. An object that is larger than
// the cache passes it by.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <deque>
#include <queue>
#include <span>
#include <utility>
#include <vector>

#include "fastdrain/units.h"

namespace fastdrain::trace {

using ObjectId = uint32_t;

// Blocks are all alike, and so need no list, which would be one more place in memory to wait for.
class ObjectSizes {
 public:
  ObjectSizes(const std::vector<Bytes>& each) : each_(each), count_(each.size()) {}
  ObjectSizes(size_t count, Bytes all) : count_(count), all_(all) {}

  Bytes operator[](ObjectId object) const { return each_.empty() ? all_ : each_[object]; }
  [[nodiscard]] size_t count() const { return count_; }
  [[nodiscard]] Bytes largest() const { return each_.empty() ? all_ : std::ranges::max(each_); }

 private:
  std::span<const Bytes> each_;
  size_t count_;
  Bytes all_{};
};

// Objects by a rank that only rises. A rise costs nothing until the object comes to the top.
template <typename Rank>
class LazyHeap {
 public:
  void add(Rank rank, ObjectId object) { heap_.emplace(rank, object); }

  // Removes the lowest. `rank_of` gives an object's rank as it is now.
  template <typename RankOf>
  ObjectId take(RankOf rank_of) {
    for (;;) {
      const auto [rank, object] = heap_.top();
      heap_.pop();
      if (rank_of(object) == rank) return object;
      add(rank_of(object), object);
    }
  }

 private:
  using Entry = std::pair<Rank, ObjectId>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> heap_;
};

// Each cache has prefetch(), a hint that the object is accessed soon.
class EndlessCache {
 public:
  explicit EndlessCache(ObjectSizes sizes) : seen_(sizes.count()) {}
  bool access(ObjectId object) { return std::exchange(seen_[object], 1) != 0; }
  [[gnu::always_inline]] void prefetch(ObjectId object) const {
    __builtin_prefetch(&seen_[object]);
  }

 private:
  std::vector<uint8_t> seen_;
};

// LRU for all sizes at once (Mattson's stack): an access hits in every cache that has room for all
// that was used since the object's last access.
class LruStack {
 public:
  static constexpr size_t kMostObjects =
      (size_t{1} << 31U) - 16;  // as there are two slots for each

  LruStack(ObjectSizes sizes, Bytes largest_admitted);
  // The least capacity at which this is a hit, if any.
  std::optional<Bytes> access(ObjectId object);
  [[gnu::always_inline]] void prefetch(ObjectId object) const {
    __builtin_prefetch(&slot_of_[object]);
  }

 private:
  static constexpr size_t kFanOut = 16;

  void change(size_t slot, Bytes by);
  void compact();

  ObjectSizes sizes_;
  Bytes largest_admitted_;
  std::vector<uint32_t> slot_of_;  // in the order of use, from 1; 0 if never used
  // A tree: the size in each slot, then the sum of each kFanOut of those, and so on. It is wide, so
  // that an access reads few lines of memory.
  std::vector<std::vector<Bytes>> sums_;
  size_t next_slot_ = 1;
};

// Evicts the least used since it came in, and of those the least recent. It is RankedCache with
// equal weights, made faster: most objects are used a few times, and each such count has a queue.
class Lfu {
 public:
  Lfu(ObjectSizes sizes, Bytes capacity);
  bool access(ObjectId object);
  [[gnu::always_inline]] void prefetch(ObjectId object) const {
    __builtin_prefetch(&uses_[object]);
  }

 private:
  static constexpr uint8_t kQueues = 16;
  using Rank = std::pair<uint64_t, uint64_t>;  // uses, and the time of the last

  void count_frequent(ObjectId object);
  ObjectId take_victim();

  ObjectSizes sizes_;
  Bytes capacity_;
  Bytes filled_;
  std::vector<uint8_t> uses_;  // 0 outside the cache, and kQueues + 1 for any more than kQueues
  // An object stays in the queues of its earlier counts, and is passed over there.
  std::array<std::deque<ObjectId>, kQueues> queues_;
  absl::flat_hash_map<ObjectId, Rank> frequent_;
  LazyHeap<Rank> order_;
  uint64_t clock_ = 0;
};

// Evicts the lowest rank, and of equal ranks the least recently used. With equal weights, kRecency
// is LRU and kFrequency is LFU.
class RankedCache {
 public:
  enum Rank {
    kRecency,    // the weight, above the rank last evicted (Cao and Irani's GreedyDual)
    kFrequency,  // the weight, times the accesses since it came in
  };
  // No weights means equal ones.
  RankedCache(ObjectSizes sizes, Bytes capacity, Rank rank, std::span<const double> weights = {});
  bool access(ObjectId object);
  [[gnu::always_inline]] void prefetch(ObjectId object) const {
    __builtin_prefetch(&entries_[object]);
  }

 private:
  struct Entry {
    double rank = 0;
    uint64_t used = 0;  // 0 if it is not in the cache
    uint64_t accesses = 0;
  };

  ObjectSizes sizes_;
  std::span<const double> weights_;
  Bytes capacity_;
  Rank rank_;
  Bytes filled_;
  double floor_ = 0;
  uint64_t clock_ = 0;
  std::vector<Entry> entries_;
  LazyHeap<std::pair<double, uint64_t>> order_;
};

// Yang et al., "FIFO queues are all you need for cache eviction", algorithm 1.
class S3Fifo {
 public:
  S3Fifo(ObjectSizes sizes, Bytes capacity);
  bool access(ObjectId object);
  [[gnu::always_inline]] void prefetch(ObjectId object) const {
    __builtin_prefetch(&entries_[object]);
  }

 private:
  enum Place : uint8_t { kOutside, kSmall, kMain, kGhost };
  struct Entry {
    Place place : 2 = kOutside;
    uint32_t hits : 2 = 0;
    uint32_t hauntings : 28 = 0;  // places in the ghost queue, of which only the last can be live
  };

  void move(ObjectId object, Place to);
  void evict();

  ObjectSizes sizes_;
  Bytes capacity_;
  std::vector<Entry> entries_;
  std::array<std::deque<ObjectId>, 4> queues_;
  std::array<Bytes, 4> filled_{};
};

}  // namespace fastdrain::trace
