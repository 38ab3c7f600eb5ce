#include "bench/trace/analysis/cache_policies.h"

namespace fastdrain::trace {

LruStack::LruStack(std::span<const Bytes> sizes, Bytes largest_admitted)
    : sizes_(sizes),
      largest_admitted_(largest_admitted),
      slot_of_(sizes.size()),
      sums_(2 * sizes.size() + 2) {}

void LruStack::change(size_t slot, Bytes by) {
  total_ += by;
  for (; slot < sums_.size(); slot += slot & -slot) sums_[slot] += by;
}

// Closes the gaps that later accesses have left, so that slots never outgrow the footprint.
void LruStack::compact() {
  std::vector<std::optional<ObjectId>> by_slot(sums_.size());
  for (ObjectId object = 0; object < slot_of_.size(); ++object) by_slot[slot_of_[object]] = object;
  std::ranges::fill(sums_, total_ = {});
  next_slot_ = 1;
  for (const auto object : std::span(by_slot).subspan(1)) {
    if (object) change(slot_of_[*object] = next_slot_++, sizes_[*object]);
  }
}

std::optional<Bytes> LruStack::access(ObjectId object) {
  const Bytes size = sizes_[object];
  if (size > largest_admitted_) return std::nullopt;
  if (next_slot_ == sums_.size()) compact();
  std::optional<Bytes> depth;
  if (const size_t slot = slot_of_[object]) {
    depth = total_;
    for (size_t below = slot - 1; below > 0; below &= below - 1) *depth -= sums_[below];
    change(slot, Bytes{} - size);
  }
  change(slot_of_[object] = next_slot_++, size);
  return depth;
}

RankedCache::RankedCache(std::span<const Bytes> sizes, Bytes capacity, Rank rank,
                         std::span<const double> weights)
    : sizes_(sizes), weights_(weights), capacity_(capacity), rank_(rank), entries_(sizes.size()) {}

bool RankedCache::access(ObjectId object) {
  Entry& entry = entries_[object];
  const bool hit = entry.used != 0;
  if (sizes_[object] > capacity_) return false;
  if (hit) {
    order_.erase({entry.rank, entry.used, object});
  } else {
    for (filled_ += sizes_[object]; filled_ > capacity_; order_.erase(order_.begin())) {
      const auto [rank, used, victim] = *order_.begin();
      floor_ = rank;
      filled_ -= sizes_[victim];
      entries_[victim] = {};
    }
  }
  const double weight = weights_.empty() ? 1 : weights_[object];
  entry.rank = rank_ == kRecency ? floor_ + weight : weight * static_cast<double>(++entry.accesses);
  entry.used = ++clock_;
  order_.emplace(entry.rank, entry.used, object);
  return hit;
}

S3Fifo::S3Fifo(std::span<const Bytes> sizes, Bytes capacity)
    : sizes_(sizes), capacity_(capacity), entries_(sizes.size()) {}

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
    entry.hits = std::min(entry.hits + 1, kMostHits);
    return true;
  }
  if (sizes_[object] > capacity_) return false;
  while (filled_[kSmall] + filled_[kMain] + sizes_[object] > capacity_) evict();
  entry.hits = 0;
  move(object, entry.place == kGhost ? kMain : kSmall);
  return false;
}

}  // namespace fastdrain::trace
