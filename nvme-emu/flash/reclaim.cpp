// Winning blocks back: folding SLC, collecting garbage and levelling wear.
#include "nvme-emu/flash/ftl.h"

namespace fastdrain::flash {
namespace {

// A little faster than would keep the free blocks level, so that the host seldom has to wait.
constexpr double kHeadway = 1.1;
constexpr double kPaceOfLevelling = 4;
// With no need to, a block is emptied, or its pages kept in SLC, only if it is this empty.
constexpr double kCheap = 0.75;

}  // namespace

std::optional<Work> Ftl::reclaim(int index, Demand demand) {
  Die& die = dies_[index];
  while (die.victim || choose_victim(die, demand)) {
    const bool host_waits = demand == Demand::kHot || demand == Demand::kCold;
    const bool costless = map_.block(die.victim->block).valid == 0;
    if (host_waits && !costless && die.owed < 1 && accepts(index, demand)) break;
    const Work work = step(die);
    if (!work.copies.empty() || work.programming > 0ns) return work;
  }
  return std::nullopt;
}

bool Ftl::choose_victim(Die& die, Demand demand) {
  if (die.pool.free() < spec_.free_blocks) {
    if (die.slc_blocks > die.slc_allowed) return fold(die);
    if (collect(die, geometry_.block_pages - 1) || (die.pool.free() < 2 && fold(die))) return true;
  }
  if (demand == Demand::kIdle) return choose_when_idle(die);
  return demand == Demand::kHot && spec_.slc.when_full == WhenFull::kFold && die.slc_allowed > 0 &&
         die.slc_blocks >= slc_limit(die) && (!die.full_slc.empty() || !die.slc.has_room()) &&
         fold(die);
}

// Makes room for the next burst: empties the cache, and frees the blocks that it or the LSB-only
// region will take.
bool Ftl::choose_when_idle(Die& die) {
  if (spec_.slc.fold_when_idle && !die.full_slc.empty()) return fold(die);
  const int64_t for_slc = spec_.slc.fold_when_idle ? die.slc_allowed - die.slc_blocks : 0;
  const int64_t for_lsb = lsb_only_room().count / (spec_.slc_block() * spec_.dies()).count;
  return die.pool.free() < spec_.free_blocks + for_slc + for_lsb &&
         collect(die, static_cast<uint32_t>(kCheap * geometry_.block_pages));
}

bool Ftl::collect(Die& die, uint32_t most_valid) {
  const auto choice = die.pool.choose(map_, most_valid);
  if (!choice) return false;
  const double valid = map_.block(choice->block).valid;
  die.victim = choice->for_wear ? Victim{choice->block, Task::kLevelWear, kPaceOfLevelling}
                                : Victim{choice->block, Task::kCollect,
                                         kHeadway * valid / (geometry_.block_pages - valid)};
  return true;
}

bool Ftl::fold(Die& die) {
  if (die.full_slc.empty()) {
    die.slc.skip_to_end();
    close_finished(die, die.slc);
    if (die.full_slc.empty()) return false;
  }
  const BlockId block = die.full_slc.front();
  die.full_slc.pop_front();
  const uint32_t valid = map_.block(block).valid;
  const double used = static_cast<double>(valid) / geometry_.slc_pages;
  // Even padded, what is kept must leave part of a block over, or folding would never end.
  const bool keeps = policy_->keeps_any() && used <= kCheap && die.slc_blocks <= die.slc_allowed &&
                     valid + geometry_.unit_pages <= geometry_.slc_pages;
  die.victim = Victim{block, keeps ? Task::kSlcCopy : Task::kFold, kHeadway * used};
  return true;
}

Work Ftl::step(Die& die) {
  Victim& victim = *die.victim;
  Work work{victim.task};
  victim.task == Task::kSlcCopy ? copy_within_slc(die, work) : copy_to_main(die, work);
  map_.copy(copies_);
  work.copies = copies_;
  work.transferred += kPage * std::ssize(copies_);
  count(work);
  die.owed = std::max(die.owed - static_cast<double>(copies_.size()) / geometry_.unit_pages, 0.0);

  if (map_.block(victim.block).valid == 0) {
    die.slc_blocks -= map_.block(victim.block).slc ? 1 : 0;
    die.pool.release(victim.block);
    die.victim.reset();
    fit_slc(die);
  }
  return work;
}

Duration Ftl::sensing_time(Slot slot) const {
  if (map_.block(geometry_.block_of(slot)).slc) return spec_.slc_read();
  return spec_.read[geometry_.index_of(slot) / geometry_.unit_pages %
                    static_cast<uint32_t>(spec_.bits_per_cell)];
}

// A unit that the last step read is still in the controller.
void Ftl::gather(Victim& victim, uint32_t most, Work& work) {
  const uint32_t unit = geometry_.unit_pages;
  uint32_t sensed_until = (victim.next + unit - 1) / unit * unit;
  copies_.clear();
  while (copies_.size() < most) {
    const auto copy = map_.next_valid(victim.block, victim.next);
    if (!copy) break;
    const uint32_t index = geometry_.index_of(copy->from);
    victim.next = index + 1;
    if (index >= sensed_until) {
      work.sensing += sensing_time(copy->from);
      sensed_until = index - index % unit + unit;
    }
    if (victim.task != Task::kSlcCopy || policy_->keeps(copy->page)) copies_.push_back(*copy);
  }
}

// The pages that stay go first. Then the victim is folded like any other.
void Ftl::copy_within_slc(Die& die, Work& work) {
  const bool room = die.slc.has_room() || die.pool.free() > 1;
  gather(*die.victim, room ? geometry_.unit_pages : 0, work);
  if (copies_.empty()) {
    work.sensing = {};
    die.victim = Victim{die.victim->block, Task::kFold, die.victim->pace};
    return;
  }
  // This block takes the victim's place, so it is no growth.
  const int64_t at_last_opening = die.slc_at_last_opening;
  Slot slot = slot_of(take_unit(die, die.slc, false, work));
  die.slc_at_last_opening = at_last_opening;
  for (auto& copy : copies_) copy.to = slot++;
  work.programming = spec_.slc_program();
  work.transferred = spec_.program_unit();
  close_finished(die, die.slc);
}

void Ftl::copy_to_main(Die& die, Work& work) {
  // A block without gaps is folded unit for unit, so what was sensed at once still is.
  const bool whole =
      work.task == Task::kFold && map_.block(die.victim->block).valid == geometry_.slc_pages;
  if (whole && die.copy_unit_left > 0) {
    copies_.clear();
    die.copy_unit_left = 0;
  } else {
    gather(*die.victim, die.copy_unit_left > 0 ? die.copy_unit_left : geometry_.unit_pages, work);
    if (copies_.empty()) return;
    if (die.copy_unit_left == 0) {
      die.copy_unit = take_unit(die, die.copies, false, work);
      die.copy_unit_left = geometry_.unit_pages;
    }
    const Slot end = slot_of(die.copy_unit) + geometry_.unit_pages;
    for (auto& copy : copies_) copy.to = end - die.copy_unit_left--;
    if (die.copy_unit_left > 0) return;
  }
  work.programming = spec_.program[die.copy_unit.type];
  work.transferred = spec_.program_unit();
  close_finished(die, die.copies);
}

}  // namespace fastdrain::flash
