// Watches every drive for stalls, keeps the latest, and logs them.
#pragma once

#include "daemon/drive/drive_set.h"
#include "daemon/runtime/errand.h"
#include "daemon/status/watch.h"

namespace fastdrain {

class StallJournal {
 public:
  // It goes on from the stalls in `records`, and keeps those up to date.
  StallJournal(EventLoop& loop, Observer& observer, CgroupNames& cgroups, KernelFiles files,
               Records& records)
      : loop_(loop),
        observer_(observer),
        cgroups_(cgroups),
        files_(std::move(files)),
        records_(records) {}

  // `activity` is by slot. A commit or a read is slow if it takes `threshold`.
  void update(Instant now, const DriveSet& drives,
              const std::map<uint32_t, std::vector<policy::ThreadActivity>>& activity,
              Duration threshold);

  // Ends the stalls that are still going on, as the daemon stops.
  void close(Instant now);

  // Oldest first, and including those that are not over.
  [[nodiscard]] std::vector<stalls::Stall> recent() const;
  [[nodiscard]] Tallies tallies(const DriveSet& drives) const;

 private:
  struct RaidSync {
    std::string name;
    Instant seen;  // running, for the last time
  };

  void note_raid_syncs(const DriveSet::Unit& unit, Instant now);
  [[nodiscard]] std::string raid_sync_during(const Drive& drive, Instant wait_began) const;
  void keep(const stalls::Stall& stall, Instant now);
  void name_files();

  EventLoop& loop_;
  Observer& observer_;
  CgroupNames& cgroups_;
  KernelFiles files_;
  Records& records_;
  std::map<uint32_t, stalls::Watch> watches_;   // by slot
  std::map<std::string, RaidSync> raid_syncs_;  // by drive
  RecurringErrand naming_;
  Instant logged_until_;  // each line moves it on
  uint64_t unlogged_ = 0;
};

}  // namespace fastdrain
