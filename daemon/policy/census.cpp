#include "daemon/policy/census.h"

namespace fastdrain::policy {
namespace {

// A thread keeps its role across the gap between two bursts of a few seconds.
constexpr Duration kMemory = 3s;
// A database that commits every five seconds still counts as waiting.
constexpr Duration kWaitLinger = 12s;
// Read-ahead grows to 128 KiB for a stream, whose reader wants throughput and not latency.
constexpr Bytes kStreamingRead = 96_KiB;
// A server of images reads pieces as large, but moves on to another file within this much.
constexpr Bytes kStreamingRun = 2_MiB;
// A light writer stays under this share of the drain rate, or under a rate that any drive sustains.
constexpr double kLightWriterShare = 1.0 / 8;
constexpr BytesPerSecond kAlwaysLight = 4_MBps;
// Until then, a flood's first bytes look light too.
constexpr Duration kLightWriterAge = 900ms;
// Bounds memory under a storm of short-lived processes.
constexpr size_t kMostThreads = 4096;

// How often it has just waited for a read.
int64_t read_waits(const Thread& thread) {
  if (thread.read < kStreamingRead.real() * thread.reads) return thread.latest.reads;
  return thread.read < kStreamingRun.real() * thread.seeks ? thread.latest.seeks : 0;
}

Role role_of(const Thread& thread) {
  if (thread.latest.pinned) return *thread.latest.pinned;
  if (thread.written > kFloodPerSync.real() * (thread.syncs + 1)) return Role::kBulk;
  const bool syncs = thread.latest.syncs > 0;
  const bool reads = read_waits(thread) > 0;
  if (thread.role == Role::kBulk && thread.written > kFloodPerSync.real() * thread.syncs) {
    return Role::kBulk;
  }
  return syncs || reads || thread.syncs >= 1 ? Role::kProtected : Role::kOther;
}

}  // namespace

BytesPerSecond Thread::write_rate() const { return {written / to_seconds(kMemory)}; }

void Census::LastWaits::add(Instant now, int64_t count) {
  if (count == 0) return;
  before = count > 1 ? now : latest;
  latest = now;
}

bool Census::LastWaits::recur(Instant now) const { return before && now - *before < kWaitLinger; }

void Census::fade(Instant now) {
  const double kept = std::exp(-to_seconds(now - now_) / to_seconds(kMemory));
  const Duration linger = threads_.size() < kMostThreads ? kWaitLinger : 0s;
  now_ = now;
  std::erase_if(threads_, [&](const auto& entry) { return now - entry.second.seen > linger; });
  for (auto& [tid, thread] : threads_) {
    for (double* sum :
         {&thread.written, &thread.read, &thread.reads, &thread.seeks, &thread.syncs}) {
      *sum *= kept;
    }
  }
}

void Census::update(Instant now, std::span<const ThreadActivity> activity,
                    BytesPerSecond drain_rate) {
  fade(now);
  const BytesPerSecond light = std::max(kAlwaysLight, drain_rate * kLightWriterShare);
  // A server spreads its writes over so many threads that few are seen twice.
  std::map<uint32_t, Instant> first_seen;
  for (const auto& [tid, thread] : threads_) first_seen[thread.latest.pid] = thread.first_seen;
  for (const ThreadActivity& latest : activity) {
    Thread& thread = threads_[latest.tid];
    if (thread.latest.pid != latest.pid) thread = {};  // the id has been reused
    thread.first_seen = first_seen.try_emplace(latest.pid, now).first->second;
    const uint64_t inode = latest.inode != 0 ? latest.inode : thread.latest.inode;
    thread.latest = latest;
    thread.latest.inode = inode;
    thread.seen = now;
    thread.written += latest.written.real();
    thread.read += latest.read.real();
    thread.reads += static_cast<double>(latest.reads);
    thread.seeks += static_cast<double>(latest.seeks);
    thread.syncs += static_cast<double>(latest.syncs);
    thread.role = role_of(thread);
    thread.light = latest.written > Bytes{} && latest.pinned != Role::kBulk &&
                   thread.write_rate() < light && now - thread.first_seen >= kLightWriterAge;
    if (thread.light) light_write_ = now;
    if (thread.role != Role::kProtected) continue;
    syncs_.add(now, latest.syncs);
    reads_.add(now, latest.pinned ? latest.reads : read_waits(thread));
  }
}

Waiting Census::waiting() const {
  if (syncs_.recur(now_)) return Waiting::kCommitters;
  if (reads_.recur(now_)) return Waiting::kReaders;
  return light_write_ && now_ - *light_write_ < kWaitLinger ? Waiting::kWriters : Waiting::kNobody;
}

std::vector<uint32_t> Census::exempt(size_t most) const {
  // Beside a committer, light writers must share the rate like anybody else.
  const bool writers = waiting() == Waiting::kWriters;
  std::vector<uint32_t> tids;
  for (const auto& [tid, thread] : threads_) {
    // A flood often begins with a read of its input, so reading alone earns no exemption.
    const bool proven = thread.latest.pinned || thread.syncs > 0 ||
                        (thread.written > 0 && now_ - thread.first_seen >= kLightWriterAge);
    if ((thread.role == Role::kProtected && proven) || (writers && thread.light))
      tids.push_back(tid);
  }
  std::ranges::sort(tids, std::greater<>(), [&](uint32_t tid) { return threads_.at(tid).written; });
  tids.resize(std::min(tids.size(), most));
  return tids;
}

}  // namespace fastdrain::policy
