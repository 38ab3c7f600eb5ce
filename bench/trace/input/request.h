// What every trace format is read into.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <map>
#include <vector>

#include "fastdrain/names.h"
#include "fastdrain/units.h"

namespace fastdrain::trace {

enum class Op : uint8_t { kRead, kWrite, kFlush, kDiscard };
inline constexpr Names<Op, 4> kOpNames{{"read", "write", "flush", "discard"}};

enum class Level : uint8_t { kBlock, kFile };
inline constexpr Names<Level, 2> kLevelNames{{"block", "file"}};

inline constexpr Bytes kSector{512};
inline constexpr Bytes kUnknownBytes{-1};
inline constexpr Duration kUnknownTime{-1};

struct Request {
  Duration time{};
  Duration latency = kUnknownTime;
  Bytes offset = kUnknownBytes;
  Bytes size{};
  uint32_t target = 0;  // in the Catalog
  Op op = Op::kRead;
  bool completion = false;  // ends earlier requests in its range; never leaves the Reader

  [[nodiscard]] bool moves_data() const { return op == Op::kRead || op == Op::kWrite; }
  [[nodiscard]] bool has_offset() const { return offset >= Bytes{}; }
  [[nodiscard]] bool has_latency() const { return latency >= 0s; }
};

// A device or a file.
struct Target {
  std::string name;
  Bytes size = kUnknownBytes;  // the greatest that the trace gives

  // Pipes, sockets and descriptors of unknown origin are named in angle brackets.
  [[nodiscard]] bool is_file() const { return !name.starts_with('<'); }
};

// What the files of one trace share, apart from their requests.
class Catalog {
 public:
  uint32_t intern(std::string_view name) {
    const auto [entry, added] =
        ids_.try_emplace(absl::string_view(name.data(), name.size()), targets.size());
    if (added) targets.push_back({std::string(name)});
    return entry->second;
  }

  void saw_size(uint32_t target, Bytes size) {
    targets[target].size = std::max(targets[target].size, size);
  }

  std::vector<Target> targets;
  // All that was left out or changed, and how often.
  std::map<std::string, int64_t, std::less<>> notes;
  int64_t lost_events = 0;  // while it was recorded

 private:
  absl::flat_hash_map<std::string, uint32_t> ids_;
};

}  // namespace fastdrain::trace
