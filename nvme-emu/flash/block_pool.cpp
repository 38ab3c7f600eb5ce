#include "nvme-emu/flash/block_pool.h"

namespace fastdrain::flash {
namespace {

// One look at all blocks picks a victim for each so many of them, which keeps the cost of a choice
// constant. Too little changes in between to alter write amplification.
constexpr size_t kBlocksPerVictim = 256;
// Wear levelling gains no space, so it gets one victim for each so many that do.
constexpr int64_t kCollectionsPerLevelling = 4;

}  // namespace

BlockPool::BlockPool(const DriveSpec& spec, const AddressMap& map, int die)
    : first_(die * spec.blocks_per_die()),
      block_pages_(spec.block() / kPage),
      collection_(spec.collection),
      wear_spread_(spec.wear_spread),
      erases_(spec.blocks_per_die()),
      closed_at_(erases_.size(), kNotClosed) {
  for (BlockId block = first_; block < first_ + erases_.size(); ++block) {
    map.block(block).valid > 0 ? close(block) : release(block);
  }
}

int64_t BlockPool::vacant(const AddressMap& map) const {
  int64_t count = free();
  for (size_t i = 0; i < closed_at_.size(); ++i)
    count += closed_at_[i] != kNotClosed && map.block(first_ + i).valid == 0 ? 1 : 0;
  return count;
}

void BlockPool::set_erases(std::span<const uint32_t> erases) {
  std::ranges::copy(erases, erases_.begin());
  most_erases_ = std::ranges::max(erases_);
  for (const auto& [former, block] : std::exchange(free_, {})) release(block);
}

BlockId BlockPool::take(bool to_rest) {
  const BlockId block =
      free_.extract(to_rest ? std::prev(free_.end()) : free_.begin()).value().second;
  most_erases_ = std::max(most_erases_, ++erases_[block - first_]);
  return block;
}

void BlockPool::close(BlockId block) { closed_at_[block - first_] = closings_++; }

void BlockPool::release(BlockId block) {
  free_.emplace_hint(free_.end(), erases_[block - first_], block);
}

void BlockPool::rank(const AddressMap& map, uint32_t most_valid) {
  scores_.clear();
  for (size_t i = 0; i < closed_at_.size(); ++i) {
    const uint32_t valid = map.block(first_ + i).valid;
    if (closed_at_[i] == kNotClosed || valid > most_valid) continue;
    // Cost-benefit as in the log-structured file system: space gained, times age, over the copying.
    const double used = valid / block_pages_;
    const auto age = static_cast<double>(closings_ - closed_at_[i]);
    const bool greedy = collection_ == Collection::kGreedy;
    const double cost = greedy || valid == 0 ? used : (1 + used) / ((1 - used) * age);
    scores_.emplace_back(cost, first_ + i);
  }
  const size_t count = push_lowest(1 + closed_at_.size() / kBlocksPerVictim, false);
  const size_t levellings = std::min<size_t>(collected_ / kCollectionsPerLevelling, count);
  if (wear_spread_ > 0 && most_erases_ > wear_spread_ && levellings > 0) find_laggards(levellings);
}

// Data that never changes would keep its blocks from ever being erased.
void BlockPool::find_laggards(size_t most) {
  scores_.clear();
  for (size_t i = 0; i < closed_at_.size(); ++i) {
    if (closed_at_[i] == kNotClosed || erases_[i] + wear_spread_ >= most_erases_) continue;
    if (std::ranges::count(ranked_, first_ + i, &Choice::block) == 0)
      scores_.emplace_back(erases_[i], first_ + i);
  }
  push_lowest(most, true);
}

size_t BlockPool::push_lowest(size_t most, bool for_wear) {
  const size_t count = std::min(scores_.size(), most);
  std::partial_sort(scores_.begin(), scores_.begin() + count, scores_.end());
  for (size_t i = count; i-- > 0;) ranked_.push_back({scores_[i].second, for_wear});
  return count;
}

std::optional<BlockPool::Choice> BlockPool::choose(const AddressMap& map, uint32_t most_valid) {
  if (!ranked_.empty() && !ranked_.back().for_wear &&
      map.block(ranked_.back().block).valid > most_valid) {
    ranked_.clear();
  }
  if (ranked_.empty()) rank(map, most_valid);
  if (ranked_.empty()) return std::nullopt;
  const Choice choice = ranked_.back();
  ranked_.pop_back();
  closed_at_[choice.block - first_] = kNotClosed;
  collected_ = choice.for_wear ? 0 : collected_ + 1;
  return choice;
}

}  // namespace fastdrain::flash
