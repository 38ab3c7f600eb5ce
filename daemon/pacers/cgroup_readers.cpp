#include "daemon/pacers/cgroup_readers.h"

namespace fastdrain {
namespace {

// Any program makes a few small reads as it starts. One that waits for them makes more than this.
constexpr double kLeastWaitingReads = 64;
// Of a round that measures the speed, so that one more or less makes little difference.
constexpr int kLeastReadsPerRound = 10;
// A reader keeps its share of the rate across a pause this long.
constexpr Duration kReaderPause = 1s;
// A limit that is written this often releases its bytes in bursts of that length.
constexpr Duration kRewriteSpacing = 15ms;

}  // namespace

void CgroupReaders::take_census(const policy::Census& census,
                                const std::set<std::string>& write_limited) {
  std::set<std::string> streaming;
  std::set<std::string> sheltered;
  for (const auto& [tid, thread] : census.threads()) {
    const bool waits =
        thread.role == policy::Role::kProtected &&
        (thread.latest.pinned || thread.syncs > 0 || thread.reads > kLeastWaitingReads);
    if (!waits && !thread.streams_reads()) continue;
    const std::string& path = controls_.names.path(thread.latest.cgroup);
    if (!path.empty()) (thread.streams_reads() ? streaming : sheltered).insert(path);
  }
  auto before = std::exchange(readers_, {});
  // A limit costs the readers some speed, so it takes somebody else to gain by it.
  if (sheltered.empty()) return;
  sheltered.insert(write_limited.begin(), write_limited.end());
  for (const std::string& path : streaming) {
    const std::string cgroup = controls_.limitable_ancestor(path);
    const auto covers = [&](const auto& entry) { return is_within(cgroup, entry.first); };
    if (!cgroup.empty() && !contains_any(cgroup, sheltered) &&
        std::ranges::none_of(readers_, covers))
      readers_[cgroup] = before[cgroup];
  }
}

void CgroupReaders::end_round(const policy::ReadConditions& seen) {
  const Duration span = seen.now - std::exchange(round_began_, seen.now);
  const policy::Latencies waits = seen.waits - std::exchange(waits_, seen.waits);
  const policy::Latencies reads = seen.reads - std::exchange(reads_, seen.reads);
  Bytes read;
  for (auto& [cgroup, reader] : readers_) {
    const Bytes total{number_after(controls_.io_stat(cgroup, device_), "rbytes=")};
    const Bytes more = total - std::exchange(reader.read, total).value_or(total);
    if (more > Bytes{}) reader.active = seen.now;
    read += std::max(more, Bytes{});
  }
  // io.stat counts a read as it is submitted, so it overstates the drive while the queue grows.
  const BytesPerSecond throughput =
      std::min(read, seen.read - std::exchange(read_, seen.read)) / span;
  rate_ = law_.update({seen.now, throughput, reads.mean(), waits}, seen.floor);
  if (!rate_) limit_ = {};
}

void CgroupReaders::update(const policy::ReadConditions& seen) {
  if (readers_.empty()) return release();
  const bool enough = rate_ || (seen.reads - reads_).count >= kLeastReadsPerRound;
  if (seen.now - round_began_ >= policy::ReadRateLaw::kRound * (enough ? 1 : 3)) end_round(seen);
  const bool anew = rate_ && limit_.follow(seen.now, *rate_, true, kRewriteSpacing);
  const auto sharers = std::ranges::count_if(
      readers_, [&](const auto& entry) { return entry.second.active > seen.now - kReaderPause; });
  std::map<std::string, uint64_t> limits;
  for (const auto& [cgroup, reader] : readers_) {
    if (rate_) limits[cgroup] = limit_.limit().u64() / std::max<int64_t>(sharers, 1);
  }
  controls_.set(device_, LimitKey::kReadBytes, limits, anew);
}

void CgroupReaders::release() {
  law_ = {};
  limit_ = {};
  rate_.reset();
  readers_.clear();
  controls_.set(device_, LimitKey::kReadBytes, {}, false);
}

}  // namespace fastdrain
