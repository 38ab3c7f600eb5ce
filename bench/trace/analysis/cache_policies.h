// Replacement policies over objects of fixed sizes, numbered from 0. An object that is larger than
// the cache passes it by.
#pragma once

#include <absl/container/btree_set.h>

#include <deque>
#include <span>
#include <vector>

#include "fastdrain/units.h"

namespace fastdrain::trace {

using ObjectId = uint32_t;

// LRU for all sizes at once (Mattson's stack): an access hits in every cache that has room for all
// that was used since the object's last access.
class LruStack {
 public:
  LruStack(std::span<const Bytes> sizes, Bytes largest_admitted);
  // The least capacity at which this is a hit, if any.
  std::optional<Bytes> access(ObjectId object);

 private:
  void change(size_t slot, Bytes by);
  void compact();

  std::span<const Bytes> sizes_;
  Bytes largest_admitted_;
  std::vector<size_t> slot_of_;  // in the order of use, from 1; 0 if never used
  std::vector<Bytes> sums_;      // a Fenwick tree over the slots
  size_t next_slot_ = 1;
  Bytes total_;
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
  RankedCache(std::span<const Bytes> sizes, Bytes capacity, Rank rank,
              std::span<const double> weights = {});
  bool access(ObjectId object);

 private:
  struct Entry {
    double rank = 0;
    uint64_t used = 0;  // 0 if it is not in the cache
    uint64_t accesses = 0;
  };

  std::span<const Bytes> sizes_;
  std::span<const double> weights_;
  Bytes capacity_;
  Rank rank_;
  Bytes filled_;
  double floor_ = 0;
  uint64_t clock_ = 0;
  std::vector<Entry> entries_;
  absl::btree_set<std::tuple<double, uint64_t, ObjectId>> order_;
};

// Yang et al., "FIFO queues are all you need for cache eviction", algorithm 1.
class S3Fifo {
 public:
  S3Fifo(std::span<const Bytes> sizes, Bytes capacity);
  bool access(ObjectId object);

 private:
  enum Place : uint8_t { kOutside, kSmall, kMain, kGhost };
  struct Entry {
    Place place = kOutside;
    uint8_t hits = 0;
    uint32_t hauntings = 0;  // places in ghost_, of which only the last can be live
  };

  void move(ObjectId object, Place to);
  void evict();

  std::span<const Bytes> sizes_;
  Bytes capacity_;
  std::vector<Entry> entries_;
  std::array<std::deque<ObjectId>, 4> queues_;
  std::array<Bytes, 4> filled_{};
};

}  // namespace fastdrain::trace
