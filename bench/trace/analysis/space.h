// Where requests go: sequentiality, locality, and each block's history.
#pragma once

#include <deque>

#include "bench/trace/analysis/reuse.h"

namespace fastdrain::trace {

inline constexpr Bytes kBlock = 4_KiB;

class Space {
 public:
  // Reads and writes that have an offset. With `reuse`, their blocks are its objects.
  void add(const Request& request, Reuse* reuse);

  [[nodiscard]] nlohmann::json sequentiality() const;
  [[nodiscard]] nlohmann::json locality(const Catalog& catalog) const;

 private:
  static constexpr Bytes kBucket = 1_MiB;
  static constexpr int64_t kBlocksPerGroup = 16;
  static constexpr int64_t kBlocksPerBucket = kBucket.count / kBlock.count;

  // Histories come in groups, so that a lone block does not cost a whole bucket's.
  using Group = std::array<Reuse::History, kBlocksPerGroup>;
  struct Bucket {
    int64_t accesses = 0;
    std::array<uint32_t, kBlocksPerBucket / kBlocksPerGroup> groups{};  // from 1
  };
  using Key = std::pair<uint32_t, int64_t>;

  void touch_blocks(Bucket& bucket, int64_t first, int64_t last, uint8_t sectors, Reuse& reuse);
  [[nodiscard]] nlohmann::json histogram(const Catalog& catalog) const;

  absl::flat_hash_map<Key, Bucket> buckets_;
  std::deque<Group> groups_;
  std::vector<std::array<Bytes, 2>> ends_;  // by target and op
  std::array<int64_t, 2> requests_{};
  std::array<int64_t, 2> sequential_{};
};

}  // namespace fastdrain::trace
