#include "daemon/policy/census.h"

#include <set>

namespace fastdrain::policy {
namespace {

// A thread keeps its role across the gap between two bursts of a few seconds.
constexpr Duration kMemory = 3s;
// A database that commits once a minute, or a log with a line as rare, still counts as waiting.
constexpr Duration kWaitLinger = 90s;
// Any program reads a little as it starts, so readers and idle threads are forgotten sooner.
constexpr Duration kThreadLinger = 12s;
// A flood often begins by reading its input or syncing its empty file. A thread that turns out to
// be one within this time takes those waits back.
constexpr Duration kProbation = 3s;
constexpr Bytes kStreamingRead{FASTDRAIN_STREAMING_READ};
// A server of images reads pieces as large, but moves on to another file within this much.
constexpr Bytes kStreamingRun = 2_MiB;
// A light writer stays under this share of the drain rate, or under a rate that any drive sustains.
constexpr double kLightWriterShare = 1.0 / 8;
constexpr BytesPerSecond kAlwaysLight = 4_MBps;
// Until then, a flood's first bytes look light too.
constexpr Duration kLightWriterAge = 900ms;
// The module never holds a sync of the first size. One above the second is a flood's.
constexpr Bytes kTinyCommit = 64_KiB;
constexpr Bytes kLargestCommit = 4_MiB;
// Bounds memory under a storm of short-lived processes.
constexpr size_t kMostThreads = 4096;

// How often it has just waited for a read. A stream, too, begins with one seek.
int64_t read_waits(const Thread& thread) {
  if (thread.read < kStreamingRead.real() * thread.reads) return thread.latest.reads;
  return thread.read < kStreamingRun.real() * (thread.seeks - 1) ? thread.latest.seeks : 0;
}

// A census may come between a commit's write and its sync, so one more sync is allowed for.
bool writes_more_per_sync(const Thread& thread, Bytes size) {
  return thread.written > size.real() * (thread.syncs + 1);
}

bool has_large_commits(const Thread& thread) {
  return !thread.latest.pinned && thread.syncs > 0 &&
         thread.written > kTinyCommit.real() * thread.syncs &&
         !writes_more_per_sync(thread, kLargestCommit);
}

Role role_of(const Thread& thread) {
  if (thread.latest.pinned) return *thread.latest.pinned;
  if (writes_more_per_sync(thread, kFloodPerSync)) return Role::kBulk;
  const bool syncs = thread.latest.syncs > 0;
  const bool reads = read_waits(thread) > 0;
  if (thread.role == Role::kBulk && thread.written > kFloodPerSync.real() * thread.syncs) {
    return Role::kBulk;
  }
  return syncs || reads || thread.syncs >= 1 ? Role::kProtected : Role::kOther;
}

}  // namespace

BytesPerSecond Thread::write_rate() const { return {written / to_seconds(kMemory)}; }

bool Thread::surely_floods() const {
  return role == Role::kBulk && (latest.pinned || writes_more_per_sync(*this, kLargestCommit));
}

bool Thread::streams_reads() const {
  return latest.pinned != Role::kProtected && (role != Role::kProtected || syncs < 1) &&
         read >= std::max(kStreamingRead.real() * reads, kStreamingRun.real() / 4);
}

void Waits::add(const Waits& other) {
  *this = {std::max(sync, other.sync), std::max(read, other.read), std::max(write, other.write)};
}

void Census::fade(Instant now) {
  const double kept = std::exp(-to_seconds(now - now_) / to_seconds(kMemory));
  const Duration linger = threads_.size() < kMostThreads ? kThreadLinger : 0s;
  now_ = now;
  for (auto& [tid, thread] : threads_) {
    if (now - thread.born > std::min(kProbation, linger) && !thread.latest.ignored)
      settled_.add(thread.waits);
  }
  std::erase_if(threads_, [&](const auto& entry) { return now - entry.second.seen > linger; });
  for (auto& [tid, thread] : threads_) {
    for (double* sum :
         {&thread.written, &thread.read, &thread.reads, &thread.seeks, &thread.syncs}) {
      *sum *= kept;
    }
  }
}

void Census::take_in(Thread& thread, const ThreadActivity& latest, BytesPerSecond light) {
  const uint64_t inode = latest.inode != 0 ? latest.inode : thread.latest.inode;
  const bool ownerless = latest.written > Bytes{} ? latest.ownerless : thread.latest.ownerless;
  thread.latest = latest;
  thread.latest.ownerless = ownerless;
  thread.latest.inode = inode;
  thread.seen = now_;
  thread.written += latest.written.real();
  thread.read += latest.read.real();
  thread.reads += static_cast<double>(latest.reads);
  thread.seeks += static_cast<double>(latest.seeks);
  thread.syncs += static_cast<double>(latest.syncs);
  thread.role = role_of(thread);

  const bool heavy = latest.pinned == Role::kBulk || thread.write_rate() >= light;
  const bool wrote = latest.written > Bytes{} || latest.writes > 0;
  thread.light = wrote && !heavy && now_ - thread.first_seen >= kLightWriterAge;
  if (heavy) thread.waits.write = Instant::min();
  if (thread.light) thread.waits.write = now_;
  if (thread.role == Role::kBulk) thread.waits = {.write = thread.waits.write};
  if (thread.role != Role::kProtected) return;
  if (latest.syncs > 0) thread.waits.sync = now_;
  if ((latest.pinned ? latest.reads : read_waits(thread)) > 0) thread.waits.read = now_;
}

// Each writer of a file gets the others' syncs by its share of the bytes, so that a flood into a
// database's file does not pass for the database.
void Census::credit_syncs(std::span<const ThreadActivity> activity) {
  std::map<uint64_t, double> syncs;
  for (const ThreadActivity& latest : activity) {
    if (latest.syncs > 0 && latest.inode != 0)
      syncs[latest.inode] += static_cast<double>(latest.syncs);
  }
  std::map<uint64_t, double> written;
  for (const auto& [tid, thread] : threads_) {
    if (syncs.contains(thread.latest.inode)) written[thread.latest.inode] += thread.written;
  }
  for (auto& [tid, thread] : threads_) {
    const uint64_t inode = thread.latest.inode;
    if (!syncs.contains(inode) || thread.written == 0) continue;
    const double own = thread.seen == now_ ? static_cast<double>(thread.latest.syncs) : 0;
    thread.syncs += (syncs[inode] - own) * thread.written / written[inode];
    if (syncs[inode] > own && thread.latest.direct == Bytes{}) thread.shared_log = thread.seen;
    const bool commits = thread.written <= kFloodPerSync.real() * thread.syncs;
    if (commits) thread.role = thread.latest.pinned.value_or(Role::kProtected);
  }
}

void Census::weigh_commits() {
  double together = 0;
  bool flood = false;
  bool tiny = false;
  for (const auto& [tid, thread] : threads_) {
    if (has_large_commits(thread)) {
      // A thread that has stopped committing fades out of a crowd, but is still heavy by itself.
      const double size = thread.written / thread.syncs;
      together += size > kFloodPerSync.real() ? size : std::min(size, thread.written);
    } else if (thread.role == Role::kBulk) {
      flood |= thread.surely_floods();
    } else {
      tiny |= thread.waits.sync > now_ - kMemory;
    }
  }
  const bool too_much = together > kFloodPerSync.real();
  largest_commit_ = !too_much ? kFloodPerSync : tiny ? kTinyCommit : kLargestCommit;
  for (auto& [tid, thread] : threads_) {
    thread.heavy = too_much && has_large_commits(thread);
    if (!thread.heavy) continue;
    thread.role = flood ? Role::kProtected : Role::kBulk;
    // A program that has saved a file or two is not about to do so again.
    const bool commits = thread.syncs > 2 || (thread.seen == now_ && thread.latest.syncs > 0);
    if (!flood) thread.waits = {.write = thread.waits.write};
    if (flood && commits) thread.waits.sync = now_;
  }
}

void Census::update(Instant now, std::span<const ThreadActivity> activity,
                    BytesPerSecond drain_rate) {
  fade(now);
  direct_flood_ = false;
  const BytesPerSecond light = std::max(kAlwaysLight, drain_rate * kLightWriterShare);
  // A server spreads its writes over so many threads that few are seen twice, and a script starts
  // a new process for each line of its log.
  std::map<uint32_t, Instant> processes;
  std::map<uint64_t, Instant> logs;
  for (const auto& [tid, thread] : threads_) {
    processes[thread.latest.pid] = thread.first_seen;
    if (thread.role == Role::kOther && thread.latest.inode != 0)
      logs.try_emplace(thread.latest.inode, thread.first_seen);
  }
  for (const ThreadActivity& latest : activity) {
    const auto [entry, added] = threads_.try_emplace(latest.tid);
    Thread& thread = entry->second;
    if (added || thread.latest.pid != latest.pid) {  // or the id has been reused
      thread = {};
      thread.born = now;
      const Instant log_seen = logs.contains(latest.inode) ? logs.at(latest.inode) : now;
      thread.first_seen = processes.try_emplace(latest.pid, log_seen).first->second;
    }
    take_in(thread, latest, light);
    direct_flood_ |= thread.role == Role::kBulk && latest.direct > Bytes{};
  }
  credit_syncs(activity);
  weigh_commits();
  all_ = settled_;
  for (const auto& [tid, thread] : threads_) {
    if (!thread.latest.ignored) all_.add(thread.waits);
  }
}

int Census::streams() const {
  int senders = 0;
  std::set<uint64_t> flushed;
  for (const auto& [tid, thread] : threads_) {
    if (!thread.is_metered() || now_ - thread.seen > kMemory) continue;
    if (thread.latest.direct > Bytes{} || thread.syncs > 0) {
      ++senders;
    } else {
      flushed.insert(thread.latest.cgroup);
    }
  }
  return senders + static_cast<int>(flushed.size());
}

Waiting Census::waiting() const {
  if (all_.sync > now_ - kWaitLinger) return Waiting::kCommitters;
  if (all_.read > now_ - kThreadLinger) return Waiting::kReaders;
  return all_.write > now_ - kWaitLinger ? Waiting::kWriters : Waiting::kNobody;
}

std::vector<uint32_t> Census::exempt(size_t most) const {
  // Beside a committer, light writers must share the rate like anybody else.
  const bool writers = waiting() == Waiting::kWriters;
  std::vector<uint32_t> tids;
  for (const auto& [tid, thread] : threads_) {
    if (tid >= FASTDRAIN_SERVED_FILE) continue;
    // A flood often begins with a read of its input, so reading alone earns no exemption.
    const bool proven = thread.latest.pinned || thread.syncs > 0 ||
                        (thread.written > 0 && now_ - thread.first_seen >= kLightWriterAge);
    const bool awaited = !thread.latest.pinned && thread.shared_log > now_ - kThreadLinger;
    if ((thread.role == Role::kProtected && proven && !thread.heavy) || (writers && thread.light) ||
        awaited)
      tids.push_back(tid);
  }
  std::ranges::sort(tids, std::greater<>(), [&](uint32_t tid) { return threads_.at(tid).written; });
  tids.resize(std::min(tids.size(), most));
  return tids;
}

}  // namespace fastdrain::policy
