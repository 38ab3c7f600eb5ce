// Watches every drive for stalls, keeps the latest, and logs them.
#pragma once

#include <deque>

#include "daemon/drive/drive_set.h"
#include "daemon/runtime/errand.h"
#include "daemon/status/watch.h"

namespace fastdrain {

class StallJournal {
 public:
  StallJournal(EventLoop& loop, Observer& observer, CgroupNames& cgroups, KernelFiles files)
      : loop_(loop), observer_(observer), cgroups_(cgroups), files_(std::move(files)) {}

  // `activity` is by slot. A commit is slow if it takes `threshold`.
  void update(Instant now, const DriveSet& drives,
              const std::map<uint32_t, std::vector<policy::ThreadActivity>>& activity,
              Duration threshold);

  // Oldest first, and including those that are not over.
  [[nodiscard]] std::vector<stalls::Stall> recent() const;
  [[nodiscard]] Tallies tallies(const DriveSet& drives) const;

 private:
  void keep(const stalls::Stall& stall, Instant now);
  void name_files();

  EventLoop& loop_;
  Observer& observer_;
  CgroupNames& cgroups_;
  KernelFiles files_;
  std::map<uint32_t, stalls::Watch> watches_;  // by slot
  std::deque<stalls::Stall> past_;
  RecurringErrand naming_;
  Instant logged_until_;  // each line moves it on
  uint64_t unlogged_ = 0;
};

}  // namespace fastdrain
