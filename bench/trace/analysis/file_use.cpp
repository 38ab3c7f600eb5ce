#include "bench/trace/analysis/file_use.h"

#include <filesystem>

namespace fastdrain::trace {

void FileUse::Use::cover(Bytes begin, Bytes end) {
  auto range = ranges.upper_bound(begin);
  if (range == ranges.begin() || std::prev(range)->second < begin) {
    range = ranges.emplace_hint(range, begin, end);
  } else {
    --range;
  }
  for (auto next = std::next(range); next != ranges.end() && next->first <= end;
       next = ranges.erase(next))
    end = std::max(end, next->second);
  range->second = std::max(range->second, end);
}

Bytes FileUse::Use::size(const Target& target) const {
  return std::max({target.size, Bytes{}, ranges.empty() ? Bytes{} : ranges.rbegin()->second});
}

Bytes FileUse::Use::touched_below(Bytes limit) const {
  Bytes sum;
  for (const auto& [begin, end] : ranges) sum += std::min(end, limit) - std::min(begin, limit);
  return sum;
}

void FileUse::add(const Request& request, const Target& target, Reuse& reuse) {
  if (!target.is_file()) return;
  if (request.target >= uses_.size()) uses_.resize(request.target + 1);
  Use& use = uses_[request.target];
  ++use.requests[static_cast<size_t>(request.op)];
  const Bytes begin = std::max(request.offset, Bytes{});
  if (request.size > Bytes{}) use.cover(begin, begin + request.size);
  use.history = reuse.touch(use.history, 1, use.size(target));
}

nlohmann::json FileUse::files(const Catalog& catalog) const {
  std::vector<FileFacts> facts;
  int64_t guessed = 0;
  for (size_t i = 0; i < uses_.size(); ++i) {
    const Use& use = uses_[i];
    if (use.history == 0) continue;
    const Target& target = catalog.targets[i];
    facts.push_back({target.name, use.size(target), use.requests[0], use.requests[1]});
    guessed += target.size == kUnknownBytes ? 1 : 0;
  }
  if (facts.empty()) return nullptr;
  nlohmann::json result = describe_files(std::move(facts));
  result["files_of_unknown_size"] = guessed;
  return result;
}

nlohmann::json FileUse::touched(const Catalog& catalog) const {
  constexpr size_t kMostListed = 30;
  Tally whole;
  Bytes part;
  std::vector<std::pair<int64_t, size_t>> ranked;
  for (size_t i = 0; i < uses_.size(); ++i) {
    const Use& use = uses_[i];
    if (use.history == 0 || catalog.targets[i].size == kUnknownBytes) continue;
    whole.add(1, use.size(catalog.targets[i]));
    part += use.touched_below(use.size(catalog.targets[i]));
    ranked.emplace_back(-use.requests[0] - use.requests[1], i);
  }
  if (ranked.empty()) return nullptr;
  std::ranges::sort(ranked);
  ranked.resize(std::min(ranked.size(), kMostListed));
  auto most_used = nlohmann::json::array();
  for (const auto& [negated, i] : ranked) {
    const Bytes size = uses_[i].size(catalog.targets[i]);
    most_used.push_back({{"path", catalog.targets[i].name},
                         {"requests", -negated},
                         {"bytes", size.count},
                         {"touched_share", ratio(uses_[i].touched_below(size).count, size.count)}});
  }
  return {{"files", whole.count},
          {"bytes", whole.bytes},
          {"touched_bytes", part.count},
          {"share_of_bytes", ratio(part.count, whole.bytes)},
          {"most_used", most_used}};
}

nlohmann::json FileUse::touched_in_tree(Catalog& catalog, std::vector<FileFacts>& tree) const {
  // A trace may spell one path in several ways. A relative one counts from here.
  std::multimap<std::string, size_t> by_path;
  for (size_t i = 0; i < uses_.size(); ++i) {
    if (uses_[i].history != 0)
      by_path.emplace(std::filesystem::absolute(catalog.targets[i].name).lexically_normal(), i);
  }
  Tally whole;
  Tally part;
  for (FileFacts& file : tree) {
    whole.add(1, file.size);
    Use all;
    for (auto [entry, end] = by_path.equal_range(file.path); entry != end; ++entry) {
      const Use& use = uses_[entry->second];
      catalog.saw_size(entry->second, file.size);
      file.reads += use.requests[0];
      file.writes += use.requests[1];
      for (const auto& range : use.ranges) all.cover(range.first, range.second);
    }
    if (file.reads + file.writes > 0) part.add(1, all.touched_below(file.size));
  }
  return {{"files", part.count},
          {"bytes", part.bytes},
          {"share_of_files", ratio(part.count, whole.count)},
          {"share_of_bytes", ratio(part.bytes, whole.bytes)}};
}

void FileUse::complete_footprint(const Catalog& catalog, nlohmann::json& footprint) const {
  std::array<Tally, 2> sums;
  for (size_t i = 0; i < uses_.size(); ++i) {
    const Bytes size = uses_[i].size(catalog.targets[i]);
    if (uses_[i].history != 0) sums[0].add(1, size);
    if (Reuse::is_active(uses_[i].history)) sums[1].add(1, size);
  }
  footprint["bytes"] = sums[0].bytes;
  footprint["active_bytes"] = sums[1].bytes;
}

}  // namespace fastdrain::trace
