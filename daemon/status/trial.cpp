#include "daemon/status/trial.h"

#include "daemon/runtime/log.h"
#include "daemon/status/trial_limits.h"

namespace fastdrain {
namespace {

constexpr Duration kLook = 50ms;
// A buffer takes a while to fill, and the rate to be found.
constexpr double kUnmeasuredShare = 0.3;
constexpr Duration kLeastUnmeasured = 3s;

// Many phases even out a load that changes, and long ones waste little on settling.
int64_t phases_in(Duration length) {
  const int64_t least = std::clamp<int64_t>(length / 10s, 6, 12);
  return std::clamp<int64_t>(length / 30s, least, 48) / 2 * 2;
}

}  // namespace

void Trial::begin(pid_t owner, Duration length, Instant now) {
  if (length < kShortestTrial || length > kLongestTrial)
    throw std::invalid_argument("a trial lasts from 30 s to 24 h");
  if (running())
    throw std::length_error(fmt::format("process {} is running a trial already", owner_));
  owner_exit_.emplace(owner, "cannot watch the caller");
  owner_ = owner;
  count_ = phases_in(length);
  phase_ = 0;
  phase_length_ = length / count_;
  phase_began_ = next_look_ = now;
  settled_.reset();
  phases_.clear();
  log("beginning a trial of {} s", length / 1s);
}

// In the order ABBA, so that neither gains from a trend.
std::optional<policy::Policy> Trial::policy() const {
  if (!running()) return std::nullopt;
  return (phase_ + 1) / 2 % 2 == 0 ? policy::Policy::kObserve : policy::Policy::kPace;
}

void Trial::advance(Instant now, const std::function<Tallies()>& tallies) {
  if (now < next_look_) return;
  next_look_ = now + kLook;
  if (!owner_exit_ || owner_exit_->exited()) return end();
  if (!settled_) {
    const Duration unmeasured = std::max(scaled(phase_length_, kUnmeasuredShare), kLeastUnmeasured);
    if (now - phase_began_ >= unmeasured) settled_ = {now, tallies()};
    return;
  }
  if (now - phase_began_ < phase_length_) return;
  record(*settled_, {now, tallies()});
  settled_.reset();
  phase_began_ = now;
  if (++phase_ == count_) end();
}

void Trial::record(const Mark& from, const Mark& to) {
  for (const auto& [drive, after] : to.tallies) {
    const auto found = from.tallies.find(drive);
    if (found == from.tallies.end()) continue;
    const Tally& before = found->second;
    // A volume that has gone takes its part of the totals with it.
    if (after.written <= before.written || after.commit_time < before.commit_time ||
        after.flooded < before.flooded) {
      continue;
    }
    std::vector<uint64_t> starts;
    std::vector<uint64_t> counts;
    for (uint32_t bucket = 0; bucket < FASTDRAIN_BUCKETS; ++bucket) {
      if (after.commits.at(bucket) == before.commits.at(bucket)) continue;
      starts.push_back(fastdrain_bucket_start(bucket));
      counts.push_back(after.commits.at(bucket) - before.commits.at(bucket));
    }
    phases_.push_back(
        {{"Phase", static_cast<uint64_t>(phase_)},
         {"Device", printable(drive)},
         {"Policy", policy::kPolicyNames(policy().value_or(policy::Policy::kObserve))},
         {"USec", static_cast<uint64_t>((to.time - from.time) / 1us)},
         {"WrittenBytes", (after.written - before.written).u64()},
         {"FloodBytes", (after.flooded - before.flooded).u64()},
         {"BusyUSec", static_cast<uint64_t>((after.busy_time - before.busy_time) / 1us)},
         {"BusyBytes", (after.busy_bytes - before.busy_bytes).u64()},
         {"CommitUSec", starts},
         {"CommitCounts", counts}});
  }
}

}  // namespace fastdrain
