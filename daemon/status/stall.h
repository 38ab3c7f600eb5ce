// A stall: a spell of slow commits or reads on one drive, with who waited and who had the drive.
#pragma once

#include <optional>
#include <string>

#include "fastdrain/bpf_records.h"
#include "fastdrain/names.h"
#include "fastdrain/units.h"

namespace fastdrain::stalls {

// What had the drive. Up to kFsync it is writeback, by its reason; the first four are in the order
// of the kernel's enum wb_reason.
enum class Cause {
  kBackground,
  kReclaim,
  kSync,
  kPeriodic,
  kOther,
  kFsync,
  kDirect,
  kUnknown,
  kRead,
  kDiscard,
  kOnlineDiscard,
  kRaidSync,
  kSwap
};
inline constexpr Names<Cause, 13> kCauseNames{{"background", "reclaim", "sync", "periodic", "other",
                                               "fsync", "direct", "unknown", "read", "discard",
                                               "online-discard", "raid-sync", "swap"}};

enum class Action {
  kNone,
  kObserved,
  kSwitched,
  kPaced,
  kPacedLate,
  kYielded,
  kOutOfReach,
  kNotHeld
};
inline constexpr Names<Action, 8> kActionNames{
    {"none", "observed", "switched", "paced", "paced-late", "yielded", "out-of-reach", "not-held"}};

// The latest unbroken time in which FastDrain held one kind of traffic back.
struct Spell {
  Instant began = Instant::max();
  Instant ended = Instant::min();
};

// What FastDrain is doing to a drive.
struct Treatment {
  Action action = Action::kNone;
  BytesPerSecond drain_rate{};                  // only while it paces writes
  std::array<Spell, FASTDRAIN_FLUSHES> held{};  // by enum fastdrain_traffic
};

struct Party {
  std::string name;
  uint32_t pid = 0;  // 0 for the kernel's own work, and for a whole cgroup, which has no name
  uint32_t uid = 0;
  std::string cgroup{};
  uint64_t inode = 0;
  std::string file{};  // empty until it has been looked up
};

struct Stall {
  std::string device;
  Instant began;
  Instant ended;
  uint64_t commits = 0;
  // The rest is as of the longest one.
  Duration longest{};
  Party victim{};
  std::optional<Party> flood{};
  Bytes flooded{};
  Cause cause = Cause::kUnknown;
  Treatment treatment{};
  uint64_t reads = 0;  // slow ones, beside `commits`
};

}  // namespace fastdrain::stalls
