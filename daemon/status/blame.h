// Finds who had a drive's time during one slow wait, or finds that the evidence is too weak.
//
// The drive's completions tell the kind: reads, writes or discards. A kind is suspect if it was in
// the drive for half of the wait, and, unless it is discards, moved a fair part of what the drive
// can. A flush counts for the writes that it had to store.
//
// The submissions then tell whose those requests were. Only those count that can still have been
// queued during the wait, so a writer whose data was stored before it is never named.
#pragma once

#include <functional>
#include <vector>

#include "daemon/kernel/observer.h"
#include "daemon/status/stall.h"
#include "daemon/status/work.h"

namespace fastdrain::stalls {

struct Evidence {
  WorkRecord record;
  WorkTotals totals;
  std::span<const Submissions> submissions;  // to the drive, and to each volume on it
  // Such as "md0 check" while an array on the drive is being synced, or empty.
  std::function<std::string()> raid_sync;
};

struct Verdict {
  Cause cause = Cause::kUnknown;  // kOther for any writeback
  std::optional<Party> party{};   // without its cgroup's path; with no name, it is that cgroup
  uint64_t cgroup = 0;
  Bytes sent{};
};

Verdict find_culprit(const Evidence& evidence, Instant began, Instant ended);

}  // namespace fastdrain::stalls
