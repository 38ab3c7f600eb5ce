#include "bench/trace/analysis/file_use.h"

#include <filesystem>

#include "bench/trace/input/cells.h"

namespace fastdrain::trace {
namespace {

// Where a trace's paths are in the trees. A trace may spell one path in several ways.
class TreePaths {
 public:
  TreePaths(const std::vector<FileFacts>& tree, const std::vector<std::string>& directories) {
    for (const std::string& directory : directories) {
      const std::filesystem::path root = std::filesystem::canonical(directory);
      const std::string prefix = (root / "").string();
      for (const FileFacts& file : tree) {
        if (file.path.starts_with(prefix))
          by_ending_[lower(root.filename().string() + "/" + file.path.substr(prefix.size()))] =
              file.path;
      }
    }
  }

  // A relative path counts from here. A Windows path is in a tree if it ends with that tree's own
  // name and a path within it, in any letter case.
  [[nodiscard]] std::string in_tree(const std::string& name) const {
    if (name.find('\\') != name.npos) {
      std::string path = lower(name);
      std::ranges::replace(path, '\\', '/');
      for (size_t at = 0; (at = path.find('/', at)) != path.npos;) {
        const auto found = by_ending_.find(std::string_view(path).substr(++at));
        if (found != by_ending_.end()) return found->second;
      }
    }
    return std::filesystem::absolute(name).lexically_normal();
  }

 private:
  std::map<std::string, std::string, std::less<>> by_ending_;
};

}  // namespace

void FileUse::Use::cover(Bytes begin, Bytes end) {
  auto range = ranges.upper_bound(begin);
  if (range == ranges.begin() || std::prev(range)->second < begin) {
    range = ranges.emplace_hint(range, begin, begin);
  } else {
    --range;
  }
  for (auto next = std::next(range); next != ranges.end() && next->first <= end;
       next = ranges.erase(next)) {
    end = std::max(end, next->second);
    covered -= next->second - next->first;
  }
  covered += std::max(range->second, end) - range->second;
  range->second = std::max(range->second, end);
}

Bytes FileUse::Use::size(const Target& target) const {
  const Bytes seen = offsets_in_file && !ranges.empty() ? ranges.rbegin()->second : covered;
  return offsets_in_file || target.size == kUnknownBytes ? std::max(target.size, seen)
                                                         : target.size;
}

Bytes FileUse::Use::touched_below(Bytes limit) const {
  if (!offsets_in_file) return std::min(covered, limit);
  Bytes sum;
  for (const auto& [begin, end] : ranges) sum += std::min(end, limit) - std::min(begin, limit);
  return sum;
}

void FileUse::add(const Request& request, uint32_t file, const Catalog& catalog, Reuse& reuse) {
  const Target& target = catalog.targets[file];
  if (!target.is_file()) return;
  if (file >= uses_.size()) uses_.resize(file + 1);
  Use& use = uses_[file];
  use.offsets_in_file = offsets_in_file_;
  ++use.requests[static_cast<size_t>(request.op)];
  use.bytes_read += request.op == Op::kRead ? request.size.real() : 0;
  const Bytes begin = std::max(request.offset, Bytes{});
  if (request.size > Bytes{}) use.cover(begin, begin + request.size);
  reuse.count_traffic(request.size);
  use.history = reuse.touch(use.history, 1, use.size(target));
}

nlohmann::json FileUse::active(const Catalog& catalog) const {
  struct Sums {
    Tally files;
    int64_t reads = 0;
    double bytes_read = 0;

    void add(const Use& use, Bytes size) {
      files.add(1, size);
      reads += use.requests[0];
      bytes_read += use.bytes_read;
    }
  };
  Sums all;
  Sums active;
  for (size_t i = 0; i < uses_.size(); ++i) {
    const Use& use = uses_[i];
    if (use.history != 0) all.add(use, use.size(catalog.targets[i]));
    if (Reuse::is_active(use.history)) active.add(use, use.size(catalog.targets[i]));
  }
  if (all.files.count == 0) return nullptr;
  return {{"files", active.files.count},
          {"bytes", active.files.bytes},
          {"share_of_files", ratio(active.files.count, all.files.count)},
          {"share_of_bytes", ratio(active.files.bytes, all.files.bytes)},
          {"share_of_reads", ratio(active.reads, all.reads)},
          {"share_of_bytes_read", ratio(active.bytes_read, all.bytes_read)}};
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

nlohmann::json FileUse::touched_in_tree(Catalog& catalog, std::vector<FileFacts>& tree,
                                        const std::vector<std::string>& directories) const {
  if (directories.empty()) return nullptr;
  const TreePaths paths(tree, directories);
  std::multimap<std::string, size_t> by_path;
  for (size_t i = 0; i < uses_.size(); ++i) {
    if (uses_[i].history != 0) by_path.emplace(paths.in_tree(catalog.targets[i].name), i);
  }
  Tally whole;
  Tally part;
  for (FileFacts& file : tree) {
    whole.add(1, file.size);
    Use all;
    all.offsets_in_file = offsets_in_file_;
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
