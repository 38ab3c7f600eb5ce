#include "daemon/status/watch.h"

#include <cstring>

namespace fastdrain::stalls {
namespace {

// Half of the kernel's default dirty_expire_centisecs.
constexpr Duration kWriterMemory = 15s;
constexpr Bytes kLeastNoted = 128_KiB;
constexpr size_t kMostWriters = 32;
constexpr size_t kMostUnnamed = 4;
// A commit is seen only when it ends, so this must outlast the next slow one.
constexpr Duration kCalm = 3s;
// A stall that goes on is still logged now and then.
constexpr Duration kLongestStall = 1min;

// What FastDrain did to the traffic that `cause` stands for, during one wait.
Treatment treatment_during(const Treatment& now, Cause cause, Instant began, Instant ended) {
  if (now.action != Action::kPaced && now.action != Action::kOutOfReach) return {now.action};
  if (cause == Cause::kRaidSync || cause == Cause::kSwap) return {Action::kOutOfReach};
  const bool discards = cause == Cause::kDiscard || cause == Cause::kOnlineDiscard;
  const bool writes = !discards && cause != Cause::kRead;
  if (writes && now.action == Action::kOutOfReach) return {now.action};
  const Spell& held = now.held.at(writes     ? FASTDRAIN_WRITES
                                  : discards ? FASTDRAIN_DISCARDS
                                             : FASTDRAIN_READS);
  if (held.ended < began || held.began > ended) return {Action::kNotHeld};
  return {held.began > began ? Action::kPacedLate : Action::kPaced,
          writes ? now.drain_rate : BytesPerSecond{}};
}

}  // namespace

void Watch::want_name(const Party& party) {
  if (party.inode == 0) return;
  if (unnamed_.size() == kMostUnnamed) unnamed_.erase(unnamed_.begin());
  unnamed_.push_back(party);
}

void Watch::note_writer(const policy::ThreadActivity& thread, bool heaviest) {
  const std::tuple key(thread.name, thread.cgroup, thread.uid);
  if (!writers_.contains(key)) {
    if (writers_.size() == kMostWriters) {
      writers_.erase(std::ranges::min_element(
          writers_, {}, [](const auto& entry) { return entry.second.weight; }));
    }
    writers_[key].party = {thread.name, thread.pid, thread.uid, cgroup_path_(thread.cgroup)};
  }
  Writer& writer = writers_.at(key);
  writer.weight += thread.written.real();
  writer.total += thread.written;
  flooded_ += thread.written;

  Party& party = writer.party;
  const bool moved = party.pid != thread.pid || party.inode != thread.inode;
  if (!heaviest || thread.inode == 0 || !moved) return;
  party.pid = thread.pid;
  party.inode = thread.inode;
  want_name(party);
}

void Watch::note_writers(const Sighting& seen) {
  const double kept = std::exp(-to_seconds(seen.now - now_) / to_seconds(kWriterMemory));
  now_ = seen.now;
  for (auto& [key, writer] : writers_) writer.weight *= kept;
  std::erase_if(writers_,
                [](const auto& entry) { return entry.second.weight < kLeastNoted.real(); });

  std::vector<const policy::ThreadActivity*> bulk;
  for (const policy::ThreadActivity& thread : seen.threads) {
    if (thread.written >= std::max(policy::kFloodPerSync * thread.syncs, kLeastNoted))
      bulk.push_back(&thread);
    if (thread.read >= std::max(Bytes{FASTDRAIN_STREAMING_READ} * thread.reads, kLeastNoted))
      flooded_ += thread.read;
  }
  std::ranges::sort(bulk, std::greater<>(), &policy::ThreadActivity::written);
  for (const auto* thread : bulk) note_writer(*thread, thread == bulk.front());

  for (const policy::ThreadActivity& thread : seen.threads) {
    const auto found = writers_.find({thread.name, thread.cgroup, thread.uid});
    if (thread.syncs > 0 && found != writers_.end() && found->second.party.inode == thread.inode)
      found->second.synced = now_;
  }
}

void Watch::blame(Stall& stall, const Verdict& verdict) const {
  stall.flood = verdict.party;
  stall.flooded = verdict.sent;
  stall.cause = verdict.cause;
  if (!stall.flood) return;
  Party& party = *stall.flood;
  if (verdict.cgroup != 0) party.cgroup = cgroup_path_(verdict.cgroup);
  if (party.name.empty() && party.cgroup.size() <= 1) return blame(stall, {});
  if (verdict.cause != Cause::kOther && verdict.cause != Cause::kDirect) return;

  Instant synced = Instant::min();
  if (const auto found = writers_.find({party.name, verdict.cgroup, party.uid});
      found != writers_.end()) {
    const Writer& writer = found->second;
    // Another process of that name may have written another file since.
    if (writer.party.pid == party.pid) party = writer.party;
    stall.flooded = std::max(stall.flooded, writer.total);
    synced = writer.synced;
  }
  if (verdict.cause == Cause::kOther &&
      std::max(synced, written_back_) > stall.began - kWriterMemory)
    stall.cause = synced >= written_back_ ? Cause::kFsync : last_writeback_;
}

void Watch::note_wait(const fastdrain_slow_commit& wait, const Sighting& seen) {
  const Instant began(Duration(wait.began_ns));
  const Instant ended(Duration(wait.ended_ns));
  const std::string name(wait.name, strnlen(wait.name, sizeof(wait.name)));
  const bool longest = !current_ || ended - began > current_->longest;
  const Verdict verdict =
      longest && seen.find_culprit ? seen.find_culprit(began, ended) : Verdict{};
  // A program whose reads wait for its own flood harms nobody.
  if (wait.is_read != 0 && verdict.party && verdict.party->name == name &&
      verdict.cgroup == wait.cgroup)
    return;
  if (!current_) {
    current_ = {device_, began, ended};
    ++stalls_;
  }
  Stall& stall = *current_;
  stall.began = std::min(stall.began, began);
  stall.ended = std::max(stall.ended, ended);
  ++(wait.is_read != 0 ? stall.reads : stall.commits);
  if (!longest) return;

  stall.longest = ended - began;
  if (stall.victim.pid != wait.pid || stall.victim.inode != wait.inode) {
    stall.victim = {name, wait.pid, wait.uid, cgroup_path_(wait.cgroup), wait.inode};
    want_name(stall.victim);
  }
  blame(stall, verdict);
  stall.treatment = treatment_during(seen.treatment, stall.cause, began, ended);
}

std::optional<Stall> Watch::update(const Sighting& seen) {
  note_writers(seen);
  // The periodic pass comes every five seconds, also during a flood that something else sends.
  for (size_t reason = 0; reason < writebacks_.size(); ++reason) {
    if (seen.writebacks.at(reason) == writebacks_.at(reason)) continue;
    const Cause cause = std::min(static_cast<Cause>(reason), Cause::kOther);
    const bool routine = cause == Cause::kPeriodic || cause == Cause::kOther;
    if (routine && written_back_ > now_ - kCalm) continue;
    last_writeback_ = cause;
    written_back_ = now_;
  }
  writebacks_ = seen.writebacks;

  // The longest first, so that the culprit is looked for once.
  std::vector waits(seen.commits.begin(), seen.commits.end());
  std::ranges::sort(waits, std::greater<>(),
                    [](const auto& wait) { return wait.ended_ns - wait.began_ns; });
  for (const fastdrain_slow_commit& wait : waits) note_wait(wait, seen);
  if (!current_ || (now_ - current_->ended < kCalm && now_ - current_->began < kLongestStall))
    return std::nullopt;
  return std::exchange(current_, std::nullopt);
}

void Watch::name_file(const Party& named) {
  const auto name = [&](Party& party) {
    if (party.pid == named.pid && party.inode == named.inode) party.file = named.file;
  };
  for (auto& [key, writer] : writers_) name(writer.party);
  if (current_) name(current_->victim);
  if (current_ && current_->flood) name(*current_->flood);
}

}  // namespace fastdrain::stalls
