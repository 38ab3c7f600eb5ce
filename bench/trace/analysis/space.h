// Where requests go: sequentiality, locality, and each block's history.
#pragma once

#include "bench/trace/analysis/block_histories.h"

namespace fastdrain::trace {

class Space {
 public:
  // Reads and writes that have an offset. With `reuse`, their blocks are its objects.
  void add(const Request& request, Reuse* reuse);
  // The requests that come next. On a large drive, waiting for memory is most of the work.
  void prefetch(std::span<const Request> coming) const;

  [[nodiscard]] nlohmann::json sequentiality() const;
  [[nodiscard]] nlohmann::json locality(const Catalog& catalog) const;

 private:
  static constexpr int64_t kBlocksPerBucket = BlockHistories::kBlocks;

  struct Bucket {
    int64_t accesses = 0;
    BlockHistories blocks;
  };
  using Key = std::pair<uint32_t, int64_t>;

  [[nodiscard]] nlohmann::json histogram(const Catalog& catalog) const;

  absl::flat_hash_map<Key, Bucket> buckets_;
  std::vector<std::array<Bytes, 2>> ends_;  // by target and op
  std::array<int64_t, 2> requests_{};
  std::array<int64_t, 2> sequential_{};
};

}  // namespace fastdrain::trace
