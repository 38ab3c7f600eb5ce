#include "bench/trace/analysis/cache_policies.h"

namespace fastdrain::trace {

LruStack::LruStack(ObjectSizes sizes, Bytes largest_admitted)
    : sizes_(sizes), largest_admitted_(largest_admitted), slot_of_(sizes.count()) {
  for (size_t count = 2 * sizes.count() + 2; sums_.empty() || count > 1;) {
    count = (count + kFanOut - 1) / kFanOut;
    sums_.emplace_back(count * kFanOut);
  }
}

void LruStack::change(size_t slot, Bytes by) {
  for (auto& level : sums_) {
    level[slot] += by;
    slot /= kFanOut;
  }
}

// Closes the gaps that later accesses have left, so that slots never outgrow the footprint.
void LruStack::compact() {
  std::vector<ObjectId> after(sums_[0].size());  // by slot: its object plus one
  for (ObjectId object = 0; object < slot_of_.size(); ++object)
    after[slot_of_[object]] = object + 1;
  for (auto& level : sums_) std::ranges::fill(level, Bytes{});
  next_slot_ = 1;
  for (const ObjectId next : std::span(after).subspan(1)) {
    if (next != 0) change(slot_of_[next - 1] = next_slot_++, sizes_[next - 1]);
  }
}

std::optional<Bytes> LruStack::access(ObjectId object) {
  const Bytes size = sizes_[object];
  if (size > largest_admitted_) return std::nullopt;
  if (next_slot_ == sums_[0].size()) compact();
  std::optional<Bytes> depth;
  if (size_t slot = slot_of_[object]) {
    Bytes later = size;
    for (auto& level : sums_) {
      level[slot] -= size;
      for (size_t next = slot + 1; next % kFanOut != 0; ++next) later += level[next];
      slot /= kFanOut;
    }
    depth = later;
  }
  change(slot_of_[object] = next_slot_++, size);
  return depth;
}

Lfu::Lfu(ObjectSizes sizes, Bytes capacity)
    : sizes_(sizes), capacity_(capacity), uses_(sizes.count()) {}

void Lfu::count_frequent(ObjectId object) {
  const auto [entry, added] = frequent_.try_emplace(object, kQueues, 0);
  entry->second = {entry->second.first + 1, ++clock_};
  if (added) order_.add(entry->second, object);
  uses_[object] = kQueues + 1;
}

// The lower queues are empty by the time that a victim is found, so it leaves nothing behind.
ObjectId Lfu::take_victim() {
  for (uint8_t uses = 1; uses <= kQueues; ++uses) {
    for (auto& queue = queues_[uses - 1]; !queue.empty();) {
      const ObjectId object = queue.front();
      queue.pop_front();
      if (uses_[object] == uses) return object;
    }
  }
  const ObjectId object = order_.take([this](ObjectId each) { return frequent_[each]; });
  frequent_.erase(object);
  return object;
}

bool Lfu::access(ObjectId object) {
  const uint8_t uses = uses_[object];
  if (uses >= kQueues) {
    count_frequent(object);
    return true;
  }
  if (uses == 0) {
    if (sizes_[object] > capacity_) return false;
    for (filled_ += sizes_[object]; filled_ > capacity_;) {
      const ObjectId victim = take_victim();
      filled_ -= sizes_[victim];
      uses_[victim] = 0;
    }
  }
  uses_[object] = uses + 1;
  queues_[uses].push_back(object);
  return uses > 0;
}

RankedCache::RankedCache(ObjectSizes sizes, Bytes capacity, Rank rank,
                         std::span<const double> weights)
    : sizes_(sizes), weights_(weights), capacity_(capacity), rank_(rank), entries_(sizes.count()) {}

bool RankedCache::access(ObjectId object) {
  Entry& entry = entries_[object];
  const bool hit = entry.used != 0;
  if (!hit) {
    if (sizes_[object] > capacity_) return false;
    for (filled_ += sizes_[object]; filled_ > capacity_;) {
      const ObjectId victim = order_.take(
          [this](ObjectId each) { return std::pair(entries_[each].rank, entries_[each].used); });
      floor_ = entries_[victim].rank;
      filled_ -= sizes_[victim];
      entries_[victim] = {};
    }
  }
  const double weight = weights_.empty() ? 1 : weights_[object];
  entry.rank = rank_ == kRecency ? floor_ + weight : weight * static_cast<double>(++entry.accesses);
  entry.used = ++clock_;
  if (!hit) order_.add({entry.rank, entry.used}, object);
  return hit;
}

S3Fifo::S3Fifo(ObjectSizes sizes, Bytes capacity)
    : sizes_(sizes), capacity_(capacity), entries_(sizes.count()) {}

void S3Fifo::move(ObjectId object, Place to) {
  filled_[entries_[object].place] -= sizes_[object];
  filled_[entries_[object].place = to] += sizes_[object];
  if (to != kOutside) queues_[to].push_back(object);
}

// One step: the oldest object of a queue leaves, or gets another chance.
void S3Fifo::evict() {
  const bool small =
      !queues_[kSmall].empty() && (filled_[kSmall] >= capacity_ / 10 || queues_[kMain].empty());
  auto& queue = queues_[small ? kSmall : kMain];
  const ObjectId object = queue.front();
  queue.pop_front();
  Entry& entry = entries_[object];
  if (entry.hits > (small ? 1 : 0)) {
    entry.hits = small ? 0 : entry.hits - 1;
    return move(object, kMain);
  }
  move(object, small ? kGhost : kOutside);
  entry.hauntings += small ? 1 : 0;
  // The ghost queue remembers as much as the main one holds.
  for (; filled_[kGhost] > capacity_ - capacity_ / 10; queues_[kGhost].pop_front()) {
    const ObjectId oldest = queues_[kGhost].front();
    if (--entries_[oldest].hauntings == 0 && entries_[oldest].place == kGhost)
      move(oldest, kOutside);
  }
}

bool S3Fifo::access(ObjectId object) {
  constexpr int kMostHits = 3;
  Entry& entry = entries_[object];
  if (entry.place == kSmall || entry.place == kMain) {
    entry.hits = std::min<int>(entry.hits + 1, kMostHits);
    return true;
  }
  if (sizes_[object] > capacity_) return false;
  while (filled_[kSmall] + filled_[kMain] + sizes_[object] > capacity_) evict();
  entry.hits = 0;
  move(object, entry.place == kGhost ? kMain : kSmall);
  return false;
}

}  // namespace fastdrain::trace
