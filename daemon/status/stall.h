// A stall: a spell of slow commits on one drive, with who waited and who flooded.
#pragma once

#include <optional>
#include <string>

#include "fastdrain/names.h"
#include "fastdrain/units.h"

namespace fastdrain::stalls {

// Why a flood's data went out. The first four are in the order of the kernel's enum wb_reason.
enum class Cause { kBackground, kReclaim, kSync, kPeriodic, kOther, kFsync, kDirect, kUnknown };
inline constexpr Names<Cause, 8> kCauseNames{
    {"background", "reclaim", "sync", "periodic", "other", "fsync", "direct", "unknown"}};

enum class Action { kNone, kObserved, kSwitched, kPaced, kPacedLate, kYielded, kOutOfReach };
inline constexpr Names<Action, 7> kActionNames{
    {"none", "observed", "switched", "paced", "paced-late", "yielded", "out-of-reach"}};

// What FastDrain is doing to a drive.
struct Treatment {
  Action action = Action::kNone;
  BytesPerSecond drain_rate{};  // these two only while it paces
  Instant since{};
};

struct Party {
  std::string name;
  uint32_t pid = 0;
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
};

}  // namespace fastdrain::stalls
