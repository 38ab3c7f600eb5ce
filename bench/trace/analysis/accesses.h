// A trace as accesses to numbered objects, for the many passes that 'cache' makes over it.
#pragma once

#include "bench/trace/analysis/cache_policies.h"
#include "bench/trace/analysis/sizes.h"
#include "bench/trace/input/reader.h"

namespace fastdrain::trace {

// Objects with consecutive numbers that one request uses, each for the same number of bytes. Blocks
// are numbered as they first appear, so most requests are one run.
struct ObjectRun {
  int64_t bytes_each;
  ObjectId first;
  uint32_t count : 30;
  uint32_t counted : 1;
  uint32_t ends_request : 1;
};

class Accesses {
 public:
  // Throws if the blocks are too many for the machine's memory, or the requests too long for them.
  Accesses(Reader& reader, Bytes block, bool count_writes);

  // Calls `visit` with the runs in order, some thousands at a time. They come from a file with no
  // name.
  void for_each(const std::function<void(std::span<const ObjectRun>)>& visit);

  [[nodiscard]] ObjectSizes sizes() const {
    return files.empty() ? ObjectSizes(blocks_, block_) : ObjectSizes(file_sizes_);
  }

  struct File {
    uint32_t target;
    int64_t reads = 0;
  };
  std::vector<File> files;  // by object, in a file trace
  Tally total;              // of the requests that are counted

 private:
  // So many neighbours share an entry of the hash table. Each has its number plus one, or 0.
  using Neighbours = std::array<ObjectId, 8>;

  void check_lengths(const Reader& reader, std::span<const Request> batch);
  void add(Reader& reader, const Request& request, bool counted);
  void add_file(const Request& request, bool counted);
  void add_blocks(const Request& request, bool counted);
  void flush();

  Bytes block_;
  OwnedFd file_;
  std::vector<ObjectRun> buffer_;
  absl::flat_hash_map<std::pair<uint32_t, int64_t>, Neighbours> numbers_;
  std::vector<Bytes> file_sizes_;
  size_t blocks_ = 0;
  size_t most_blocks_;
  int64_t requests_ = 0;
  int64_t blocks_passed_ = 0;
};

}  // namespace fastdrain::trace
