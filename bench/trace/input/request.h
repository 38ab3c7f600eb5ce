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

// The steps of a request through the kernel, in the order in which a trace's requests are sought.
enum class Stage : uint8_t { kQueued, kIssued, kInserted, kCompleted, kOther, kRemapped, kBioDone };

// Only requests leave the Reader. A completion ends the earlier requests in its range. A remap is
// two events: the place on a volume, and then the place on the device below it.
enum class Event : uint8_t { kRequest, kCompletion, kRemapFrom, kRemapTo };

inline constexpr unsigned kLabelBits = 22;  // what is left of a Request's 40 bytes

struct Request {
  Duration time{};
  Duration latency = kUnknownTime;
  Bytes offset = kUnknownBytes;
  Bytes size{};
  uint32_t target = 0;  // in the Catalog
  Op op = Op::kRead;
  uint32_t event_code : 2 = 0;      // GCC 12 cannot give an enumeration of two bits a default
  uint32_t label : kLabelBits = 0;  // in the Catalog

  [[nodiscard]] Event event() const { return static_cast<Event>(event_code); }
  void set_event(Event event) { event_code = static_cast<uint32_t>(event); }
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

// What some traces say of a request besides its target.
struct Label {
  std::optional<uint32_t> file{};  // the target that a block request reads or writes a part of
  std::string user{};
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

  // Either may be empty.
  uint32_t label_of(std::string_view file, std::string_view user) {
    if (file.empty() && user.empty()) return 0;
    const auto id = file.empty() ? std::nullopt : std::optional(intern(file));
    const std::pair key(id.value_or(UINT32_MAX), std::string(user));
    if (const auto found = label_ids_.find(key); found != label_ids_.end()) return found->second;
    if (labels.size() >> kLabelBits != 0) {
      ++notes["Requests that lost their file and user, beyond 4 million pairs of those"];
      return 0;
    }
    labels.push_back({id, key.second});
    return label_ids_[key] = labels.size() - 1;
  }

  // The notes, with each doubt among them.
  [[nodiscard]] auto notes_and_doubts() const {
    auto all = notes;
    for (const std::string& doubt : doubts) all[doubt] = 1;
    return all;
  }

  std::vector<Target> targets;
  std::vector<Label> labels{{}};
  bool has_labels = false;  // known once the files are open
  // All that was left out or changed, and how often.
  std::map<std::string, int64_t, std::less<>> notes;
  // Where the answer may be wrong: whole sentences, each with the option that decides.
  std::vector<std::string> doubts;
  std::vector<std::string> unused_columns;
  std::map<std::string, std::string> assumed_units;  // by quantity, where the file states none
  int64_t lost_events = 0;                           // while it was recorded
  // blktrace writes a file for each CPU, and one may hold only completions. So they agree on this.
  Stage first_blktrace_stage = Stage::kOther;

 private:
  absl::flat_hash_map<std::string, uint32_t> ids_;
  absl::flat_hash_map<std::pair<uint32_t, std::string>, uint32_t> label_ids_;
};

}  // namespace fastdrain::trace
