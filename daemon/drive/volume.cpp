#include "daemon/drive/volume.h"

#include "daemon/drive/latency_total.h"

namespace fastdrain {

Volume::Volume(uint32_t slot, const DriveContext& context, const VolumeLayout& layout,
               std::vector<Drive*> members)
    : slot_(slot),
      context_(context),
      layout_(layout),
      members_(std::move(members)),
      watch_(context.loop, context.module, slot, layout.caches,
             [this](const std::string& trouble) {
               unwatched_.set(trouble);
               for (Drive* member : members_) member->look_soon();
             }),
      pacer_(context.module, slot),
      spread_(members_.size(), layout.stripe),
      collected_(Clock::now()) {
  context_.observer.reset(slot_);
  context_.observer.watch(slot_, layout_.caches);
  for (const Drive* member : members_) taken_.push_back(member->taken_for_volumes());
}

Volume::~Volume() {
  context_.observer.unwatch(layout_.caches);
  for (Drive* member : members_) member->count_backlogged_volume(backlogged_ ? -1 : 0);
}

void Volume::take_census() {
  uint64_t alarms = 0;
  for (const Drive* member : members_) alarms |= member->alarms();
  context_.observer.set_alarms(slot_, alarms);
  context_.observer.set_largest_commit(slot_, members_.front()->census().largest_commit());
  pacer_.take_census(members_.front()->census());
  const Releases releases = release_counter_.update(pacer_.stats());
  for (Drive* member : members_) member->add_releases(releases);
}

void Volume::collect(Instant now) {
  const auto due = [&](const Drive* member) { return member->next_look() <= now; };
  looking_ = can_pace() && std::ranges::any_of(members_, due);
  if (!looking_) return;
  policy::Metering metering = pacer_.collect({}, members_.front()->drain_rate());
  std::vector<Bytes> taken;
  for (size_t i = 0; i < members_.size(); ++i) {
    const Bytes total = members_[i]->taken_for_volumes();
    taken.push_back(total - std::exchange(taken_[i], total));
  }
  spread_.update(metering, taken, now - std::exchange(collected_, now));

  const policy::Latencies before =
      std::exchange(commits_, total_of(context_.observer.record(slot_).commits));
  const int change = (metering.backlogged ? 1 : 0) - (backlogged_ ? 1 : 0);
  backlogged_ = metering.backlogged;
  for (size_t i = 0; i < members_.size(); ++i) {
    members_[i]->count_backlogged_volume(change);
    members_[i]->add_metering(spread_.part(i, metering));
    members_[i]->add_commits(commits_ - before);
    members_[i]->look_along();
  }
}

void Volume::apply(Instant now) {
  if (!looking_) return;
  std::vector<std::optional<policy::Pace>> paces(members_.size());
  std::ranges::transform(members_, paces.begin(), &Drive::pace_for_each_meter);
  pacer_.apply(spread_.combine(paces), now);
  Drive& first = *members_.front();
  if (pacer_.limit_reads_and_discards(first.read_conditions(now, slot_)))
    first.look_by(now + policy::kParams.look);
  if (pacer_.holds_reads()) first.note_held(FASTDRAIN_READS, now);
}

Inheritance Volume::hand_over(Instant now) {
  looking_ = can_pace();
  apply(now);
  return {slot_};
}

}  // namespace fastdrain
