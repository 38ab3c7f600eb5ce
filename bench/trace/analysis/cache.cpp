#include "bench/trace/analysis/cache.h"

#include "bench/trace/analysis/accesses.h"
#include "bench/trace/analysis/file_set.h"

namespace fastdrain::trace {
namespace {

using nlohmann::json;

// A request hits if all of its objects do.
struct Score {
  void add(const ObjectRun& run, int64_t objects_hit) {
    if (run.counted == 0) return;
    hits.bytes += objects_hit * run.bytes_each;
    missed |= objects_hit < run.count;
    if (run.ends_request != 0) hits.count += std::exchange(missed, false) ? 0 : 1;
  }
  [[nodiscard]] json of(const Tally& total) const {
    return {{"hit_ratio", ratio(hits.count, total.count)},
            {"byte_hit_ratio", ratio(hits.bytes, total.bytes)}};
  }

  Tally hits;
  bool missed = false;
};

// Waiting for memory is most of a pass, so `cache` is told which object comes soon.
template <typename Cache, typename Visit>
void for_each_run(Accesses& accesses, const Cache& cache, Visit visit) {
  constexpr size_t kAhead = 8;
  accesses.for_each([&](std::span<const ObjectRun> runs) {
    for (size_t i = 0; i < runs.size(); ++i) {
      cache.prefetch(runs[std::min(i + kAhead, runs.size() - 1)].first);
      visit(runs[i]);
    }
  });
}

template <typename Cache>
Score score_with(Accesses& accesses, Cache cache) {
  Score score;
  for_each_run(accesses, cache, [&](const ObjectRun& run) {
    int64_t hits = 0;
    for (ObjectId object = run.first; object < run.first + run.count; ++object)
      hits += cache.access(object) ? 1 : 0;
    score.add(run, hits);
  });
  return score;
}

// The paper favours small files and the ten most read types, but gives no formula. This is ours.
std::vector<double> weights_of(const Accesses& accesses, const Catalog& catalog) {
  constexpr size_t kPopularTypes = 10;
  std::map<std::string, int64_t> reads;
  for (const auto& file : accesses.files)
    reads[file_type(catalog.targets[file.target].name)] += file.reads;
  std::vector<std::pair<std::string, int64_t>> popular(reads.begin(), reads.end());
  std::erase_if(popular, [](const auto& entry) { return entry.second == 0; });
  std::ranges::stable_sort(popular, std::greater<>(),
                           [](const auto& entry) { return entry.second; });
  popular.resize(std::min(popular.size(), kPopularTypes));
  reads = {popular.begin(), popular.end()};

  std::vector<double> weights;
  for (size_t i = 0; i < accesses.files.size(); ++i) {
    const bool favoured = reads.contains(file_type(catalog.targets[accesses.files[i].target].name));
    weights.push_back((favoured ? 2 : 1) / accesses.sizes()[i].real());
  }
  return weights;
}

// One pass. Sizes that every object fits in share a stack.
std::vector<Score> lru_scores(Accesses& accesses, const std::vector<Bytes>& capacities) {
  const Bytes largest = accesses.sizes().largest();
  std::vector<LruStack> stacks;
  for (const Bytes capacity : capacities) {
    stacks.emplace_back(accesses.sizes(), capacity);
    if (capacity >= largest) break;
  }
  std::vector<Score> scores(capacities.size());
  std::vector<int64_t> hits(capacities.size());
  for_each_run(accesses, stacks.back(), [&](const ObjectRun& run) {
    for (ObjectId object = run.first; object < run.first + run.count; ++object) {
      std::optional<Bytes> depth;
      for (size_t i = 0; i < capacities.size(); ++i) {
        if (i < stacks.size()) depth = stacks[i].access(object);
        hits[i] += depth && *depth <= capacities[i] ? 1 : 0;
      }
    }
    for (size_t i = 0; i < capacities.size(); ++i) scores[i].add(run, std::exchange(hits[i], 0));
  });
  return scores;
}

Score score_of(Accesses& accesses, CachePolicy policy, Bytes capacity,
               std::span<const double> weights) {
  const ObjectSizes sizes = accesses.sizes();
  if (policy == CachePolicy::kS3Fifo) return score_with(accesses, S3Fifo(sizes, capacity));
  if (policy == CachePolicy::kLfu) return score_with(accesses, Lfu(sizes, capacity));
  const auto rank =
      policy == CachePolicy::kLruPlus ? RankedCache::kRecency : RankedCache::kFrequency;
  return score_with(accesses, RankedCache(sizes, capacity, rank, weights));
}

void fill_in(CacheOptions& options, Bytes footprint) {
  constexpr int kDefaultSizes = 10;
  const bool chosen = !options.sizes.empty();
  for (Bytes size = Bytes::of(std::bit_ceil(footprint.u64()));
       !chosen && size >= kSector && options.sizes.size() < kDefaultSizes; size = size / 2)
    options.sizes.push_back(size);
  if (options.sizes.empty()) options.sizes = {kSector};
  std::ranges::sort(options.sizes);
  options.sizes.erase(std::unique(options.sizes.begin(), options.sizes.end()), options.sizes.end());
  if (!options.policies.empty()) return;
  for (size_t i = 0; i < kCachePolicyNames.names.size(); ++i)
    options.policies.push_back(static_cast<CachePolicy>(i));
}

}  // namespace

json simulate_caches(Reader& reader, CacheOptions options,
                     const std::function<void(int64_t, int64_t)>& progress) {
  Accesses accesses(reader, options.block, options.count_writes);
  const ObjectSizes sizes = accesses.sizes();
  if (sizes.count() == 0)
    throw std::runtime_error("the trace has neither offsets nor file names, which a cache needs");
  if (accesses.total.count == 0)
    throw std::runtime_error("the trace has no reads; --count-writes rates writes too");
  Tally footprint;
  for (ObjectId object = 0; object < sizes.count(); ++object) footprint.add(1, sizes[object]);
  fill_in(options, {footprint.bytes});
  const auto weights = weights_of(accesses, reader.catalog());

  const Score endless = score_with(accesses, EndlessCache(sizes));

  json result = describe_input(reader);
  result.update({{"requests", accesses.total.count},
                 {"counts_writes", options.count_writes},
                 {"footprint_bytes", footprint.bytes},
                 {"block_bytes", accesses.files.empty() ? json(options.block.count) : json()},
                 {"ideal", endless.of(accesses.total)},
                 {"policies", json::object()},
                 {"unavailable", json::object()}});
  int64_t done = 0;
  for (const CachePolicy policy : options.policies) {
    const std::string name = kCachePolicyNames(policy);
    json& curve = result["policies"][name] = nullptr;
    if (weights.empty() && name.ends_with('+')) {
      result["unavailable"][name] = "blocks have no file size or type";
      done += std::ssize(options.sizes);
      continue;
    }
    const auto lru =
        policy == CachePolicy::kLru ? lru_scores(accesses, options.sizes) : std::vector<Score>();
    for (size_t i = 0; i < options.sizes.size(); ++i) {
      const Score score = options.sizes[i].count >= footprint.bytes ? endless
                          : lru.empty() ? score_of(accesses, policy, options.sizes[i], weights)
                                        : lru[i];
      json point = score.of(accesses.total);
      point["size"] = options.sizes[i].count;
      curve.push_back(point);
      if (progress) progress(++done, std::ssize(options.policies) * std::ssize(options.sizes));
    }
  }
  return result;
}

}  // namespace fastdrain::trace
