// Tells the threads that wait on a drive from those that flood it.
//
// A thread floods if it writes much for each sync. Any other thread waits if it syncs, or reads in
// small pieces or short runs. A flooder's own syncs and reads do not count: nobody else is hurt by
// them. A thread that keeps writing at a small share of the drive's rate is a light writer, such as
// a file server or a log.
//
// Commits of more than a few pages are weighed together, since a crowd can have one of each in the
// drive at once. If that is too much they are heavy: metered like a flood, and waiting only while a
// real one runs. The meter then lets those go first that use less than their share.
//
// Syncs follow the data: those of a file also count for the other threads that write it. A flood
// that goes through the committers' own log is still a flood, but they wait for its syncs.
#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "daemon/policy/types.h"
#include "fastdrain/bpf_records.h"

namespace fastdrain::policy {

enum class Role { kOther, kProtected, kBulk };
inline constexpr Names<Role, 3> kRoleNames{{"other", "protected", "bulk"}};

inline constexpr Bytes kFloodPerSync{FASTDRAIN_FLOOD_PER_SYNC};

// What one thread did since the last census.
struct ThreadActivity {
  uint32_t tid = 0;
  uint32_t pid = 0;
  std::string name{};
  uint64_t cgroup = 0;
  uint64_t inode = 0;
  Bytes written{};
  Bytes read{};
  int64_t reads = 0;
  int64_t seeks = 0;  // reads that did not continue the one before
  int64_t syncs = 0;
  int64_t writes = 0;  // at least
  Bytes direct{};      // the part of `written` that bypassed the cache
  uint32_t uid = 0;
  bool ownerless = false;        // its file system charges writeback to no cgroup
  std::optional<Role> pinned{};  // by the administrator
  bool ignored = false;          // who paces only for others, so its waits do not count
};

// When somebody last waited, in each of the ways.
struct Waits {
  Instant sync = Instant::min();
  Instant read = Instant::min();
  Instant write = Instant::min();

  void add(const Waits& other);
};

struct Thread {
  ThreadActivity latest;
  Role role = Role::kOther;
  bool light = false;
  bool heavy = false;  // its commits are
  Instant born;        // when it was first seen
  Instant first_seen;  // its process, or the file that it writes
  Waits waits;         // those that it may yet take back
  Instant seen;
  Instant shared_log = Instant::min();  // it last wrote a file that another thread commits
  // Sums that fade with time.
  double written = 0;
  double read = 0;
  double reads = 0;
  double seeks = 0;
  double syncs = 0;

  [[nodiscard]] BytesPerSecond write_rate() const;
  [[nodiscard]] bool surely_floods() const;  // and is not in the middle of a large commit
  [[nodiscard]] bool streams_reads() const;  // in large requests, and does not commit
  [[nodiscard]] bool is_metered() const { return role == Role::kBulk || heavy; }
};

class Census {
 public:
  void update(Instant now, std::span<const ThreadActivity> activity,
              BytesPerSecond drain_rate = {});

  [[nodiscard]] Waiting waiting() const;
  // Whether a bulk thread wrote with O_DIRECT since the update before.
  [[nodiscard]] bool has_direct_flood() const { return direct_flood_; }
  // How many take turns at the meter: each bulk thread that sends its own data, by a sync or with
  // O_DIRECT, and the kernel's flusher for each cgroup of the others. Only those count that have
  // written lately.
  [[nodiscard]] int streams() const;
  // The size up to which a sync is somebody's wait, and not part of a flood.
  [[nodiscard]] Bytes largest_commit() const { return largest_commit_; }
  [[nodiscard]] bool commits_are_heavy() const { return largest_commit_ > kFloodPerSync; }
  // For a successor to go on from.
  [[nodiscard]] const Waits& waits() const { return all_; }
  void start_from(const Waits& waits) { settled_ = waits; }
  // The threads that wait or are waited for, those that write most first.
  [[nodiscard]] std::vector<uint32_t> exempt(size_t most) const;
  [[nodiscard]] const std::map<uint32_t, Thread>& threads() const { return threads_; }

 private:
  void fade(Instant now);
  void credit_syncs(std::span<const ThreadActivity> activity);
  void weigh_commits();
  void take_in(Thread& thread, const ThreadActivity& latest, BytesPerSecond light);

  std::map<uint32_t, Thread> threads_;
  Instant now_;
  Waits settled_;
  Waits all_;
  bool direct_flood_ = false;
  Bytes largest_commit_ = kFloodPerSync;
};

}  // namespace fastdrain::policy
