// What a trace does to each file, and how much of it it touches.
#pragma once

#include "bench/trace/analysis/file_set.h"
#include "bench/trace/analysis/reuse.h"

namespace fastdrain::trace {

class FileUse {
 public:
  // At the block level, offsets are on the drive. They tell how much of a file is used, but not
  // which part.
  explicit FileUse(Level level) : offsets_in_file_(level == Level::kFile) {}

  // Reads and writes. Each file is an object of `reuse`.
  void add(const Request& request, uint32_t file, const Catalog& catalog, Reuse& reuse);

  // Where the trace gives no size, a file is as long as it was seen to be.
  [[nodiscard]] nlohmann::json files(const Catalog& catalog) const;
  // Of the accessed files whose size is known.
  [[nodiscard]] nlohmann::json touched(const Catalog& catalog) const;
  // The files that are used twice or more, and their share of the reads.
  [[nodiscard]] nlohmann::json active(const Catalog& catalog) const;
  // Also tells the catalog and the tree what the other knows.
  nlohmann::json touched_in_tree(Catalog& catalog, std::vector<FileFacts>& tree,
                                 const std::vector<std::string>& directories) const;
  // With the files' final sizes.
  void complete_footprint(const Catalog& catalog, nlohmann::json& footprint) const;

 private:
  struct Use {
    std::array<int64_t, 2> requests{};
    double bytes_read = 0;
    Reuse::History history = 0;
    bool offsets_in_file = true;
    Bytes covered;                  // by the ranges
    std::map<Bytes, Bytes> ranges;  // begin and end, apart from one another

    void cover(Bytes begin, Bytes end);
    [[nodiscard]] Bytes size(const Target& target) const;
    [[nodiscard]] Bytes touched_below(Bytes limit) const;
  };

  bool offsets_in_file_;
  std::vector<Use> uses_;  // by target
};

}  // namespace fastdrain::trace
