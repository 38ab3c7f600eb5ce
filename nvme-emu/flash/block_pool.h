// The blocks of one die that are free or full, their wear, and which to collect next.
#pragma once

#include <set>

#include "nvme-emu/flash/address_map.h"

namespace fastdrain::flash {

class BlockPool {
 public:
  struct Choice {
    BlockId block;
    bool for_wear;
  };

  BlockPool(const DriveSpec& spec, const AddressMap& map, int die);

  [[nodiscard]] int64_t free() const { return std::ssize(free_); }
  // Those, and the full ones in which nothing is valid. It looks at every block.
  [[nodiscard]] int64_t vacant(const AddressMap& map) const;
  // A free block, which is erased now: the least worn, or the most for data that will stay.
  BlockId take(bool to_rest);
  // A full block of the main region, which may be chosen from now on.
  void close(BlockId block);
  void release(BlockId block);
  // The block to empty next. Unless it is for its wear, it has `most_valid` pages at most.
  std::optional<Choice> choose(const AddressMap& map, uint32_t most_valid);

  [[nodiscard]] std::span<const uint32_t> erases() const { return erases_; }
  void set_erases(std::span<const uint32_t> erases);

 private:
  static constexpr int64_t kNotClosed = -1;

  void rank(const AddressMap& map, uint32_t most_valid);
  void find_laggards(size_t most);
  size_t push_lowest(size_t most, bool for_wear);

  BlockId first_;
  double block_pages_;
  Collection collection_;
  uint32_t wear_spread_;
  std::vector<uint32_t> erases_;
  std::vector<int64_t> closed_at_;  // in blocks closed, which is this die's measure of age
  int64_t closings_ = 0;
  uint32_t most_erases_ = 0;
  int64_t collected_ = 0;                        // since a block was last chosen for its wear
  std::set<std::pair<uint32_t, BlockId>> free_;  // by erases
  std::vector<std::pair<double, BlockId>> scores_;
  std::vector<Choice> ranked_;  // the best is last
};

}  // namespace fastdrain::flash
