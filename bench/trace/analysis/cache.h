// 'cache': hit ratios over cache sizes. Objects are blocks, or whole files.
#pragma once

#include "bench/trace/analysis/analysis.h"

namespace fastdrain::trace {

enum class CachePolicy : uint8_t { kLru, kLfu, kLruPlus, kLfuPlus, kS3Fifo };
inline constexpr Names<CachePolicy, 5> kCachePolicyNames{{"lru", "lfu", "lru+", "lfu+", "s3-fifo"}};

struct CacheOptions {
  std::vector<CachePolicy> policies{};  // by default all
  std::vector<Bytes> sizes{};           // by default powers of two, up to the footprint
  bool count_writes = false;
  Bytes block = 4_KiB;
};

// `progress` gets the passes that are done, and their number.
nlohmann::json simulate_caches(Reader& reader, CacheOptions options,
                               const std::function<void(int64_t, int64_t)>& progress = {});

}  // namespace fastdrain::trace
