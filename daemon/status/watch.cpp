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
  writer.direct = thread.direct * 2 > thread.written;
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
  }
  std::ranges::sort(bulk, std::greater<>(), &policy::ThreadActivity::written);
  for (const auto* thread : bulk) note_writer(*thread, thread == bulk.front());

  for (const policy::ThreadActivity& thread : seen.threads) {
    const auto found = writers_.find({thread.name, thread.cgroup, thread.uid});
    if (thread.syncs > 0 && found != writers_.end() && found->second.party.inode == thread.inode)
      found->second.synced = now_;
  }
}

void Watch::blame(Stall& stall) const {
  const auto heaviest =
      std::ranges::max_element(writers_, {}, [](const auto& entry) { return entry.second.weight; });
  if (heaviest == writers_.end() || heaviest->second.weight < policy::kFloodPerSync.real()) return;
  const Writer& writer = heaviest->second;
  stall.flood = writer.party;
  stall.flooded = writer.total;
  if (writer.direct) {
    stall.cause = Cause::kDirect;
  } else if (std::max(writer.synced, written_back_) > stall.began - kWriterMemory) {
    stall.cause = writer.synced >= written_back_ ? Cause::kFsync : last_writeback_;
  }
}

void Watch::note_commit(const fastdrain_slow_commit& commit, const Treatment& treatment) {
  const Instant began(Duration(commit.began_ns));
  const Instant ended(Duration(commit.ended_ns));
  if (!current_) {
    current_ = {device_, began, ended};
    ++stalls_;
  }
  Stall& stall = *current_;
  stall.began = std::min(stall.began, began);
  stall.ended = std::max(stall.ended, ended);
  ++stall.commits;
  if (ended - began <= stall.longest) return;

  stall.longest = ended - began;
  if (stall.victim.pid != commit.pid || stall.victim.inode != commit.inode) {
    stall.victim = {{commit.name, strnlen(commit.name, sizeof(commit.name))},
                    commit.pid,
                    commit.uid,
                    cgroup_path_(commit.cgroup),
                    commit.inode};
    want_name(stall.victim);
  }
  stall.treatment = treatment;
  if (treatment.action == Action::kPaced && treatment.since > stall.began)
    stall.treatment.action = Action::kPacedLate;
  blame(stall);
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

  for (const fastdrain_slow_commit& commit : seen.commits) note_commit(commit, seen.treatment);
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
