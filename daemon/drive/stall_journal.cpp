#include "daemon/drive/stall_journal.h"

#include "daemon/status/describe.h"

namespace fastdrain {
namespace {

constexpr ptrdiff_t kMostStalls = 256;
// A drive that is always slow must not fill the log: a line a minute, after a burst of twenty.
constexpr Duration kLogSpacing = 1min;
constexpr int kLogBurst = 20;
// Longer than from one update to the next, while a drive is in use.
constexpr Duration kSyncMemory = 1s;

bool share_a_drive(const DriveSet::Unit& one, const DriveSet::Unit& other) {
  return std::ranges::find_first_of(one.drives, other.drives) != one.drives.end();
}

// Of a volume's drives, the one whose requests had waited longest.
const Drive& slowest_drive(const DriveSet::Unit& unit, Instant began, Instant ended) {
  return **std::ranges::min_element(unit.drives, {}, [&](const Drive* drive) {
    Instant queued = Instant::max();
    for (int traffic = 0; traffic < FASTDRAIN_TRAFFIC_KINDS; ++traffic) {
      const auto kind = static_cast<fastdrain_traffic>(traffic);
      queued = std::min(queued, drive->work().between(kind, began, ended).queued);
    }
    return queued;
  });
}

}  // namespace

void StallJournal::update(Instant now, const DriveSet& drives,
                          const std::map<uint32_t, std::vector<policy::ThreadActivity>>& activity,
                          Duration threshold) {
  const auto units = drives.units();
  std::erase_if(watches_, [&](const auto& entry) {
    const auto& [slot, watch] = entry;
    const bool gone = !units.contains(slot) || units.at(slot).name != watch.device();
    if (const auto& stall = watch.current(); gone && stall) keep(*stall, now);
    return gone;
  });

  auto commits = observer_.collect_slow_commits(threshold);
  std::optional<std::vector<Submissions>> submissions;
  const auto cgroup_path = [this](uint64_t id) { return cgroups_.path(id); };
  for (const auto& [slot, unit] : units) {
    std::erase_if(commits[slot], [self = getpid()](const auto& commit) {
      return std::cmp_equal(commit.pid, self);
    });
    if (!commits[slot].empty()) note_raid_syncs(unit, now);
    stalls::Sighting seen{
        .now = now, .commits = commits[slot], .treatment = unit.drives.front()->treatment()};
    seen.find_culprit = [&, &own = unit](Instant began, Instant ended) {
      if (!submissions) submissions = observer_.submissions();
      std::vector<Submissions> here;
      std::ranges::copy_if(*submissions, std::back_inserter(here), [&](const Submissions& sent) {
        return units.contains(sent.key.drive) && share_a_drive(own, units.at(sent.key.drive));
      });
      const Drive& drive = slowest_drive(own, began, ended);
      const auto raid_sync = [&] { return raid_sync_during(drive, began); };
      return stalls::find_culprit({drive.work(), drive.work_totals(), here, raid_sync}, began,
                                  ended);
    };
    if (activity.contains(slot)) seen.threads = activity.at(slot);
    std::ranges::copy(observer_.record(slot).usage.writebacks, seen.writebacks.begin());
    stalls::Watch& watch = watches_.try_emplace(slot, unit.name, cgroup_path).first->second;
    if (const auto over = watch.update(seen)) keep(*over, now);
  }
  name_files();
}

// A wait is judged at the next update, and the sync that caused it may have ended by then.
void StallJournal::note_raid_syncs(const DriveSet::Unit& unit, Instant now) {
  for (const Drive* drive : unit.drives) {
    const std::string name = raid_sync_on(files_, drive->layout());
    if (!name.empty()) raid_syncs_[drive->layout().name] = {name, now};
  }
}

std::string StallJournal::raid_sync_during(const Drive& drive, Instant wait_began) const {
  const auto found = raid_syncs_.find(drive.layout().name);
  const bool recent = found != raid_syncs_.end() && found->second.seen + kSyncMemory > wait_began;
  return recent ? found->second.name : "";
}

void StallJournal::close(Instant now) {
  for (const auto& [slot, watch] : std::exchange(watches_, {})) {
    if (const auto& stall = watch.current()) keep(*stall, now);
  }
}

void StallJournal::keep(const stalls::Stall& stall, Instant now) {
  const std::vector<stalls::Stall>& past = records_.stalls();
  std::vector latest(past.end() - std::min(std::ssize(past), kMostStalls - 1), past.end());
  latest.push_back(stall);
  records_.remember(std::move(latest));
  if (logged_until_ > now + kLogBurst * kLogSpacing) {
    ++unlogged_;
    return;
  }
  logged_until_ = std::max(logged_until_, now) + kLogSpacing;
  const uint64_t skipped = std::exchange(unlogged_, 0);
  const std::string more =
      skipped > 0 ? fmt::format("; {} more are in 'fastdrainctl stalls'", skipped) : "";
  log_line(Priority::kInfo, stalls::log_message(stall) + more, stalls::journal_fields(stall));
}

// Walking a process's descriptors can take milliseconds, and wait for its exec.
void StallJournal::name_files() {
  if (naming_.running()) return;
  std::vector<std::pair<uint32_t, stalls::Party>> wanted;
  for (auto& [slot, watch] : watches_) {
    for (const stalls::Party& party : watch.take_unnamed()) wanted.emplace_back(slot, party);
  }
  if (wanted.empty()) return;
  naming_.start([this, wanted, files = files_, loop = loop_.mailbox()] {
    auto named = wanted;
    for (auto& [slot, party] : named) party.file = open_file_path(files, party.pid, party.inode);
    loop->ask([&] {
      for (const auto& [slot, party] : named) {
        if (watches_.contains(slot) && !party.file.empty()) watches_.at(slot).name_file(party);
      }
    });
  });
}

std::vector<stalls::Stall> StallJournal::recent() const {
  std::vector all = records_.stalls();
  for (const auto& [slot, watch] : watches_) {
    if (const auto& stall = watch.current()) all.push_back(*stall);
  }
  std::ranges::stable_sort(all, {}, &stalls::Stall::began);
  return all;
}

Tallies StallJournal::tallies(const DriveSet& drives) const {
  Tallies all;
  for (const auto& [slot, unit] : drives.units()) {
    const fastdrain_drive_record& record = observer_.record(slot);
    for (const Drive* drive : unit.drives) {
      Tally& tally = all[drive->layout().name];
      tally.busy_time = drive->work_totals().busy_time();
      tally.busy_bytes = drive->work_totals().busy_bytes();
      tally.written += Bytes::of(record.written);
      tally.commit_time += Duration(record.commit_ns);
      std::ranges::transform(tally.commits, record.commits, tally.commits.begin(), std::plus<>());
      if (!watches_.contains(slot)) continue;
      tally.flooded += watches_.at(slot).flooded();
      tally.stalls += watches_.at(slot).stalls();
    }
  }
  return all;
}

}  // namespace fastdrain
