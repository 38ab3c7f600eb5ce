// Where requests go: sequentiality, locality, and each block's history.
#pragma once

#include "bench/trace/analysis/buckets.h"

namespace fastdrain::trace {

class Space {
 public:
  // Reads and writes that have an offset. With `reuse`, their blocks are its objects.
  void add(const Request& request, Reuse* reuse);
  // The requests that come next. On a large drive, waiting for memory is most of the work.
  void prefetch(std::span<const Request> coming);

  [[nodiscard]] nlohmann::json sequentiality() const;
  [[nodiscard]] nlohmann::json locality(const Catalog& catalog) const;

 private:
  static constexpr int64_t kBlocksPerBucket = BlockHistories::kBlocks;
  using Key = Buckets::Key;

  Buckets buckets_;
  std::array<const Buckets::Bucket*, 8> ahead_{};  // a ring, of the requests that come next
  size_t turn_ = 0;
  std::vector<std::array<Bytes, 2>> ends_;  // by target and op
  std::array<int64_t, 2> requests_{};
  std::array<int64_t, 2> sequential_{};
};

}  // namespace fastdrain::trace
