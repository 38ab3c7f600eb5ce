#include "bench/trace/analysis/cache.h"

#include <filesystem>

#include "bench/trace/analysis/cache_policies.h"
#include "bench/trace/analysis/file_set.h"
#include "bench/trace/analysis/space.h"
#include "fastdrain/files.h"

namespace fastdrain::trace {
namespace {

using nlohmann::json;

struct Access {
  int64_t bytes;
  ObjectId object;
  uint16_t counted;
  uint16_t ends_request;
};

// The trace as accesses to objects. It is passed over many times, from a file with no name.
class Accesses {
 public:
  Accesses(Reader& reader, bool count_writes) : file_(temporary_file()) {
    absl::flat_hash_map<std::pair<uint32_t, int64_t>, ObjectId> ids;
    const bool by_file = reader.level() == Level::kFile;
    Catalog& catalog = reader.catalog();
    reader.for_each([&](const Request& request) {
      if (!request.moves_data() || request.size == Bytes{}) return;
      if (by_file ? !catalog.targets[request.target].is_file() : !request.has_offset()) {
        ++catalog.notes["Requests to no known file or block"];
        return;
      }
      const bool counted = count_writes || request.op == Op::kRead;
      const Bytes end = std::max(request.offset, Bytes{}) + request.size;
      for (Bytes at = end - request.size; at < end;) {
        const int64_t block = by_file ? 0 : at.count / kBlock.count;
        const Bytes next = by_file ? end : std::min(end, kBlock * (block + 1));
        const auto [entry, added] = ids.try_emplace({request.target, block}, sizes.size());
        if (added) sizes.push_back(by_file ? Bytes{} : kBlock);
        if (by_file) note_file(entry->second, request, end);
        keep({(next - at).count, entry->second, counted, next == end});
        at = next;
      }
      if (counted) total.add(1, request.size);
    });
    flush();
    for (size_t i = 0; i < files.size(); ++i)
      sizes[i] = std::max(sizes[i], catalog.targets[files[i].target].size);
  }

  template <typename Visit>
  void for_each(Visit visit) {
    buffer_.resize(kBuffered);
    off_t offset = 0;
    while (const ssize_t size = check(
               pread(file_.get(), buffer_.data(), kBuffered * sizeof(Access), offset), kTrouble)) {
      for (const Access& access : std::span(buffer_).first(size / sizeof(Access))) visit(access);
      offset += size;
    }
  }

  struct File {
    uint32_t target;
    int64_t reads = 0;
  };
  std::vector<Bytes> sizes;  // by object
  std::vector<File> files;   // the same, in a file trace
  Tally total;

 private:
  static constexpr size_t kBuffered = 8192;
  static constexpr const char* kTrouble =
      "cannot use a temporary file; set TMPDIR to a folder with room";

  static OwnedFd temporary_file() {
    std::string name = std::filesystem::temp_directory_path() / "fastdrain-trace.XXXXXX";
    OwnedFd file(check(mkostemp(name.data(), O_CLOEXEC), kTrouble));
    unlink(name.c_str());
    return file;
  }

  void note_file(ObjectId object, const Request& request, Bytes end) {
    if (object == files.size()) files.push_back({request.target});
    files[object].reads += request.op == Op::kRead ? 1 : 0;
    sizes[object] = std::max(sizes[object], end);
  }

  void keep(const Access& access) {
    buffer_.push_back(access);
    if (buffer_.size() == kBuffered) flush();
  }

  void flush() {
    write_all(file_.get(),
              {reinterpret_cast<const char*>(buffer_.data()), buffer_.size() * sizeof(Access)},
              kTrouble);
    buffer_.clear();
  }

  OwnedFd file_;
  std::vector<Access> buffer_;
};

// A request hits if all of its objects do.
struct Score {
  void add(const Access& access, bool hit) {
    if (access.counted == 0) return;
    hits.bytes += hit ? access.bytes : 0;
    missed |= !hit;
    if (access.ends_request != 0) hits.count += std::exchange(missed, false) ? 0 : 1;
  }
  [[nodiscard]] json of(const Tally& total) const {
    return {{"hit_ratio", ratio(hits.count, total.count)},
            {"byte_hit_ratio", ratio(hits.bytes, total.bytes)}};
  }

  Tally hits;
  bool missed = false;
};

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
    weights.push_back((favoured ? 2 : 1) / accesses.sizes[i].real());
  }
  return weights;
}

// One pass. Sizes that every object fits in share a stack.
std::vector<Score> lru_scores(Accesses& accesses, const std::vector<Bytes>& capacities) {
  const Bytes largest = std::ranges::max(accesses.sizes);
  std::vector<LruStack> stacks;
  for (const Bytes capacity : capacities) {
    stacks.emplace_back(accesses.sizes, capacity);
    if (capacity >= largest) break;
  }
  std::vector<Score> scores(capacities.size());
  accesses.for_each([&](const Access& access) {
    std::optional<Bytes> depth;
    for (size_t i = 0; i < capacities.size(); ++i) {
      if (i < stacks.size()) depth = stacks[i].access(access.object);
      scores[i].add(access, depth && *depth <= capacities[i]);
    }
  });
  return scores;
}

Score score_of(Accesses& accesses, CachePolicy policy, Bytes capacity,
               std::span<const double> weights) {
  const auto run = [&](auto cache) {
    Score score;
    accesses.for_each(
        [&](const Access& access) { score.add(access, cache.access(access.object)); });
    return score;
  };
  if (policy == CachePolicy::kS3Fifo) return run(S3Fifo(accesses.sizes, capacity));
  if (policy == CachePolicy::kLfu) weights = {};
  const auto rank =
      policy == CachePolicy::kLruPlus ? RankedCache::kRecency : RankedCache::kFrequency;
  return run(RankedCache(accesses.sizes, capacity, rank, weights));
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
  Accesses accesses(reader, options.count_writes);
  if (accesses.sizes.empty())
    throw std::runtime_error("the trace has neither offsets nor file names, which a cache needs");
  if (accesses.total.count == 0)
    throw std::runtime_error("the trace has no reads; --count-writes rates writes too");
  Tally footprint;
  for (const Bytes size : accesses.sizes) footprint.add(1, size);
  fill_in(options, {footprint.bytes});
  const auto weights = weights_of(accesses, reader.catalog());

  json result = describe_input(reader);
  result.update({{"requests", accesses.total.count},
                 {"counts_writes", options.count_writes},
                 {"footprint_bytes", footprint.bytes},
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
      json point = (lru.empty() ? score_of(accesses, policy, options.sizes[i], weights) : lru[i])
                       .of(accesses.total);
      point["size"] = options.sizes[i].count;
      curve.push_back(point);
      if (progress) progress(++done, std::ssize(options.policies) * std::ssize(options.sizes));
    }
  }
  Score endless;
  std::vector<bool> seen(accesses.sizes.size());
  accesses.for_each([&](const Access& access) {
    endless.add(access, seen[access.object]);
    seen[access.object] = true;
  });
  result["ideal"] = endless.of(accesses.total);
  return result;
}

}  // namespace fastdrain::trace
