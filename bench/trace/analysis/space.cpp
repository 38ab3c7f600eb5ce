#include "bench/trace/analysis/space.h"

#include <numeric>

namespace fastdrain::trace {
namespace {

// A bit for each sector of the block that the request uses.
uint8_t sectors_of(int64_t block, const Request& request) {
  const int64_t begin = request.offset.count - block * kBlock.count;
  const auto first = static_cast<unsigned>(std::max<int64_t>(begin, 0) / kSector.count);
  const auto last = static_cast<unsigned>((std::min(begin + request.size.count, kBlock.count) - 1) /
                                          kSector.count);
  return static_cast<uint8_t>((2U << last) - (1U << first));
}

// Each bucket's accesses, negated so that the hottest sort first.
using Ranking = std::vector<std::pair<int64_t, Buckets::Key>>;

nlohmann::json histogram(const Ranking& ranked, const Catalog& catalog) {
  constexpr int64_t kMostBars = 500;
  std::vector<int64_t> accesses(catalog.targets.size());
  std::vector<int64_t> extents(catalog.targets.size());
  for (const auto& [negated, key] : ranked) {
    accesses[key.first] -= negated;
    extents[key.first] = std::max(extents[key.first], key.second);
  }
  const auto busiest = static_cast<uint32_t>(std::ranges::max_element(accesses) - accesses.begin());
  const int64_t per_bar = extents[busiest] / kMostBars + 1;
  std::vector<int64_t> bars(extents[busiest] / per_bar + 1);
  for (const auto& [negated, key] : ranked) {
    if (key.first == busiest) bars[key.second / per_bar] -= negated;
  }
  return {
      {"target", catalog.targets[busiest].name}, {"buckets_per_bar", per_bar}, {"accesses", bars}};
}

}  // namespace

void Space::add(const Request& request, Reuse* reuse) {
  const auto op = static_cast<size_t>(request.op);
  if (request.target >= ends_.size())
    ends_.resize(request.target + 1, {kUnknownBytes, kUnknownBytes});
  const Bytes end = request.offset + request.size;
  ++requests_[op];
  sequential_[op] += std::exchange(ends_[request.target][op], end) == request.offset ? 1 : 0;
  if (request.size == Bytes{}) return;

  // Only a file's request can be longer, and it is the start of such a stream that tells.
  const int64_t last = (std::min(end, request.offset + 1_GiB).count - 1) / kBlock.count;
  for (int64_t block = request.offset.count / kBlock.count; block <= last;) {
    const int64_t index = block / kBlocksPerBucket;
    const int64_t base = index * kBlocksPerBucket;
    Buckets::Bucket& bucket = buckets_[{request.target, index}];
    ++bucket.accesses;
    // Only the request's first and last block can be used in part.
    const int64_t stop = std::min(last, base + kBlocksPerBucket - 1);
    for (int64_t from = block; reuse != nullptr && from <= stop;) {
      const uint8_t sectors = sectors_of(from, request);
      const bool ragged_end = stop > from && sectors_of(stop, request) != UINT8_MAX;
      const int64_t to = sectors != UINT8_MAX ? from : stop - (ragged_end ? 1 : 0);
      bucket.blocks.touch(from - base, to - base, sectors, *reuse);
      from = to + 1;
    }
    block = base + kBlocksPerBucket;
  }
}

// In three stages, as the table tells where a bucket is, and that where its histories are.
void Space::prefetch(std::span<const Request> coming) {
  constexpr size_t kBucketsInCache = 4096;
  const size_t stage = ahead_.size();
  if (buckets_.size() <= kBucketsInCache || coming.size() <= 3 * stage) return;
  const auto block_at = [&](size_t at) { return coming[at].offset.u64() / kBlock.u64(); };
  const auto key_at = [&](size_t at) {
    return Key(coming[at].target, block_at(at) / kBlocksPerBucket);
  };
  buckets_.prefetch_entry(key_at(3 * stage));
  const Buckets::Bucket* later = buckets_.find(key_at(2 * stage));
  if (later != nullptr) prefetch_bytes(later, sizeof(*later));
  if (const Buckets::Bucket* sooner = std::exchange(ahead_[turn_++ % stage], later))
    sooner->blocks.prefetch(static_cast<int64_t>(block_at(stage) % kBlocksPerBucket));
}

nlohmann::json Space::sequentiality() const {
  if (requests_[0] + requests_[1] == 0) return nullptr;
  return {{"reads", ratio(sequential_[0], requests_[0])},
          {"writes", ratio(sequential_[1], requests_[1])},
          {"all", ratio(sequential_[0] + sequential_[1], requests_[0] + requests_[1])}};
}

nlohmann::json Space::locality(const Catalog& catalog) const {
  if (buckets_.size() == 0) return nullptr;
  Ranking ranked;
  ranked.reserve(buckets_.size());
  buckets_.for_each([&](const Key& key, int64_t accesses) { ranked.emplace_back(-accesses, key); });
  const auto in_hottest = [&](int64_t percent) {
    const auto end = ranked.begin() + (std::ssize(ranked) * percent + 99) / 100;
    std::nth_element(ranked.begin(), end, ranked.end());
    return std::accumulate(ranked.begin(), end, int64_t{0},
                           [](int64_t sum, const auto& entry) { return sum - entry.first; });
  };
  const int64_t accesses = in_hottest(100);
  const auto listed = ranked.begin() + std::min<int64_t>(std::ssize(ranked), 10);
  std::partial_sort(ranked.begin(), listed, ranked.end());
  auto hottest = nlohmann::json::array();
  for (const auto& [negated, key] : std::span(ranked.begin(), listed)) {
    hottest.push_back({{"target", catalog.targets[key.first].name},
                       {"bucket", key.second},
                       {"accesses", -negated}});
  }
  return {{"buckets", ranked.size()},
          {"share_of_hottest_1_percent", ratio(in_hottest(1), accesses)},
          {"share_of_hottest_10_percent", ratio(in_hottest(10), accesses)},
          {"hottest", hottest},
          {"histogram", histogram(ranked, catalog)}};
}

}  // namespace fastdrain::trace
