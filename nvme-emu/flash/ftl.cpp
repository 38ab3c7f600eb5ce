// Placing the host's data.
#include "nvme-emu/flash/ftl.h"

#include <numeric>
#include <random>

namespace fastdrain::flash {
namespace {

// The SLC cache yields before the main region has less spare than this share of its data.
constexpr int64_t kLeastSpareDivisor = 64;

Page filled_pages(const Geometry& geometry, double fill) {
  return static_cast<Page>(std::llround(std::clamp(fill, 0.0, 1.0) * geometry.pages));
}

// A die's share of a full drive, and half of what it has beyond that and its reserve.
int64_t most_pages_per_die(const DriveSpec& spec, const Geometry& geometry) {
  const int64_t usable = (spec.blocks_per_die() - spec.reserved_per_die()) * geometry.block_pages;
  return (usable + geometry.pages / geometry.dies) / 2 + 1;
}

// The blocks that a die can spare when its main region holds so many pages.
int64_t room_for_slc(const DriveSpec& spec, const Geometry& geometry, int64_t data) {
  const int64_t needed = (data + data / kLeastSpareDivisor) / geometry.block_pages + 1;
  return geometry.blocks_per_die - spec.reserved_per_die() - needed;
}

}  // namespace

double PageUsage::utilisation() const {
  const auto used = static_cast<double>(std::reduce(programmed.begin(), programmed.end()));
  return used == 0 ? 1 : used / (used + static_cast<double>(skipped + open));
}

Ftl::Ftl(const DriveSpec& spec, const Start& start)
    : spec_(spec),
      geometry_(spec),
      map_(geometry_, filled_pages(geometry_, start.fill)),
      policy_(make_slc_policy(spec, start.seed, start.q_table)),
      most_per_die_(most_pages_per_die(spec, geometry_)),
      next_step_(SlcPolicy::kBlocksPerStep * geometry_.slc_pages * geometry_.dies) {
  const WritePoint main(spec.bits_per_cell, spec.wordlines_per_block);
  dies_.reserve(spec.dies());
  for (int i = 0; i < spec.dies(); ++i) {
    dies_.push_back({i, BlockPool(spec, map_, i), main, {1, spec.wordlines_per_block}, main});
    stagger(dies_.back());
  }
  const uint64_t filled = filled_pages(geometry_, start.fill);
  int64_t left = std::llround(start.age * static_cast<double>(filled));
  std::mt19937_64 random(start.seed);
  preload([&]() -> std::optional<Page> {
    if (left-- <= 0) return std::nullopt;
    return (random() >> 32U) * filled >> 32U;
  });
}

// As on a drive in use, the dies stand at different places in their word lines and blocks.
void Ftl::stagger(Die& die) {
  const int64_t lines = 1 + int64_t{die.index} * spec_.wordlines_per_block / spec_.dies();
  Work unseen{};
  for (int64_t i = 0; i < lines * spec_.bits_per_cell + die.index % spec_.bits_per_cell; ++i) {
    take_unit(die, die.host, false, unseen);
  }
  unfinished_ += die.host.unfinished_lines();
  close_finished(die, die.host);
}

void Ftl::preload(const std::function<std::optional<Page>()>& next_page) {
  std::vector<Page> pages;
  for (int die = 0;; die = (die + 1) % spec_.dies()) {
    while (pages.size() < geometry_.unit_pages) {
      const auto page = next_page();
      if (!page) break;
      map_.buffer(pages.emplace_back(*page), 0);
    }
    if (pages.empty()) break;
    while (reclaim(die, Demand::kCold)) continue;
    if (!accepts(die, Demand::kCold)) continue;
    Slot slot = begin_program(die, Demand::kCold, false).slot;
    for (const Page page : pages) map_.settle(page, 0, slot++);
    end_program(die);
    pages.clear();
  }
  activity_ = {};
  usage_ = {};
  units_programmed_ = 0;
  apply_policy();
}

void Ftl::recall(const History& history) {
  const std::span erases(history.erases);
  for (size_t die = 0; die < dies_.size() && !erases.empty(); ++die)
    dies_[die].pool.set_erases(
        erases.subspan(die * geometry_.blocks_per_die, geometry_.blocks_per_die));
  recalled_ = history.learning;
  policy_->recall(recalled_, view());
  apply_policy();
}

History Ftl::history() const {
  History history{.learning = recalled_};
  for (const Die& die : dies_)
    std::ranges::copy(die.pool.erases(), std::back_inserter(history.erases));
  policy_->remember(history.learning);
  return history;
}

SlcView Ftl::view() const {
  int64_t pages = 0;
  int64_t blocks = 0;
  int64_t vacant = 0;
  for (const Die& die : dies_) {
    pages += map_.held_by(die.index).main + map_.held_by(die.index).slc;
    blocks += die.slc_blocks;
    if (!policy_->borrows_blocks()) continue;
    const int64_t grantable = room_for_slc(spec_, geometry_, map_.held_by(die.index).main);
    vacant += std::min(die.pool.vacant(map_), grantable - die.slc_blocks + spec_.free_blocks);
  }
  return {activity_, static_cast<double>(pages) / geometry_.pages, blocks, vacant};
}

void Ftl::apply_policy() {
  setting_ = policy_->setting(view());
  for (Die& die : dies_) {
    die.slc_wanted = (setting_.blocks + spec_.dies() - 1 - die.index) / spec_.dies();
    fit_slc(die);
  }
}

void Ftl::fit_slc(Die& die) const {
  die.slc_allowed = std::clamp<int64_t>(
      room_for_slc(spec_, geometry_, map_.held_by(die.index).main), 0, die.slc_wanted);
}

Demand Ftl::classify(Page first, uint32_t count, Bytes size) {
  if (activity_.host_pages >= next_step_) {
    next_step_ =
        activity_.host_pages + SlcPolicy::kBlocksPerStep * geometry_.slc_pages * geometry_.dies;
    policy_->step(view());
    apply_policy();
  }
  const bool hot = setting_.blocks > 0 && size <= setting_.threshold &&
                   (!setting_.selective || policy_->admits(first, count));
  policy_->see_write(first, count);
  activity_.host_pages += count;
  if (!hot) return Demand::kCold;
  activity_.hot_pages += count;
  return Demand::kHot;
}

void Ftl::trim(Page first, Page end) {
  map_.trim(first, end);
  // Only a large one can matter to the policy before its next step.
  if (end >= first + geometry_.slc_pages) apply_policy();
}

// A page that was never written is read like one that was there from the start.
std::optional<Ftl::Source> Ftl::source(Page page) const {
  const auto [kind, slot] = map_.locate(page);
  if (kind == AddressMap::Location::kBuffer) return std::nullopt;
  if (kind == AddressMap::Location::kFlash) {
    return Source{map_.block(geometry_.block_of(slot)).die, sensing_time(slot),
                  slot - geometry_.index_of(slot) % geometry_.unit_pages};
  }
  const uint32_t unit = page / geometry_.unit_pages;
  const uint32_t scattered = unit * 0x9E3779B97F4A7C15U >> 32U;
  return Source{static_cast<int>(unit % geometry_.dies),
                spec_.read[scattered % static_cast<uint32_t>(spec_.bits_per_cell)],
                uint64_t{1} << 32U | unit};
}

// A cache that must shrink folds two blocks for each that it fills, and does not stop the host.
int64_t Ftl::slc_limit(const Die& die) {
  return die.slc_allowed == 0 ? 0 : std::max(die.slc_allowed, die.slc_at_last_opening - 1);
}

// A cache that can be passed by is not worth collecting garbage for.
bool Ftl::slc_has_room(const Die& die) const {
  const int64_t spared = spec_.slc.when_full == WhenFull::kFold ? 1 : spec_.free_blocks;
  return die.slc.has_room() || (die.slc_blocks < slc_limit(die) && die.pool.free() > spared);
}

bool Ftl::goes_to_slc(const Die& die, Demand demand) const {
  return demand == Demand::kHot && die.slc_allowed > 0 &&
         (spec_.slc.when_full == WhenFull::kFold || slc_has_room(die));
}

bool Ftl::has_room(const Die& die, Demand demand) const {
  return goes_to_slc(die, demand) ? slc_has_room(die) : die.host.has_room() || die.pool.free() > 1;
}

bool Ftl::has_its_share(const Die& die) const {
  return map_.held_by(die.index).main + map_.held_by(die.index).slc > most_per_die_;
}

bool Ftl::accepts(int die, Demand demand) const {
  return has_room(dies_[die], demand) && !has_its_share(dies_[die]);
}

Bytes Ftl::lsb_only_room() const {
  if (spec_.firmware != Firmware::kFdFtl && spec_.firmware != Firmware::kWritePoint) return {};
  return std::max(spec_.lsb_only_limit - spec_.program_unit() * unfinished_, Bytes{});
}

WritePoint::Unit Ftl::take_unit(Die& die, WritePoint& point, bool hurry, Work& work) {
  const bool slc = &point == &die.slc;
  if (point.needs_block(hurry)) {
    work.erased = die.pool.take(work.task == Task::kLevelWear);
    work.erasing = slc ? spec_.slc_erase() : spec_.erase;
    map_.erase(*work.erased, slc);
    point.add_block(*work.erased);
    if (slc) die.slc_at_last_opening = ++die.slc_blocks;
    fit_slc(die);
  }
  return point.take(hurry);
}

Slot Ftl::slot_of(const WritePoint::Unit& unit) const {
  return geometry_.first_slot(unit.block) + unit.index * geometry_.unit_pages;
}

Work Ftl::begin_program(int index, Demand demand, bool foreground) {
  Die& die = dies_[index];
  Work work{.task = Task::kMainWrite, .transferred = spec_.program_unit()};
  if (goes_to_slc(die, demand)) {
    work.task = Task::kSlcWrite;
    work.slot = slot_of(take_unit(die, die.slc, false, work));
    work.programming = spec_.slc_program();
  } else {
    const bool hurry = foreground && lsb_only_room() >= spec_.program_unit() &&
                       (die.host.unused_lines() > 0 || die.pool.free() > spec_.free_blocks);
    // Word lines with skipped pages stay in the LSB-only region for good.
    if (hurry && spec_.firmware == Firmware::kWritePoint) usage_.skipped += die.host.skip_to_lsb();
    unfinished_ -= die.host.unfinished_lines();
    const WritePoint::Unit unit = take_unit(die, die.host, hurry, work);
    unfinished_ += die.host.unfinished_lines();
    work.slot = slot_of(unit);
    work.programming = spec_.program[unit.type];
    ++usage_.programmed[unit.type];
  }
  if (die.victim) die.owed += die.victim->pace;
  count(work);
  return work;
}

void Ftl::end_program(int die) {
  close_finished(dies_[die], dies_[die].host);
  close_finished(dies_[die], dies_[die].slc);
}

void Ftl::close_finished(Die& die, WritePoint& point) {
  while (const auto block = point.take_finished()) {
    &point == &die.slc ? die.full_slc.push_back(*block) : die.pool.close(*block);
  }
}

void Ftl::count(const Work& work) {
  activity_.busy[static_cast<size_t>(work.task)] += work.sensing + work.erasing + work.programming;
  units_programmed_ += work.programming > 0ns ? 1 : 0;
}

Bytes Ftl::fast_room() const {
  int64_t slc_lines = 0;
  int64_t lsb_lines = 0;
  for (const Die& die : dies_) {
    const int64_t spare = std::max<int64_t>(die.pool.free() - spec_.free_blocks, 0);
    const int64_t to_slc = std::clamp<int64_t>(die.slc_allowed - die.slc_blocks, 0, spare);
    slc_lines += to_slc * spec_.wordlines_per_block + die.slc.unused_lines();
    lsb_lines += (spare - to_slc) * spec_.wordlines_per_block + die.host.unused_lines();
  }
  return spec_.program_unit() * slc_lines +
         std::min(spec_.program_unit() * lsb_lines, lsb_only_room());
}

FlashState Ftl::state() const {
  FlashState state{{}, spec_.program_unit() * units_programmed_, {}, {}, setting_.threshold};
  for (const Die& die : dies_) {
    state.data += kPage * (map_.held_by(die.index).main + map_.held_by(die.index).slc);
    state.slc_size += spec_.slc_block() * std::max(die.slc_allowed, die.slc_blocks);
    state.slc_used +=
        spec_.slc_block() * die.slc_blocks - spec_.program_unit() * die.slc.unused_lines();
    state.free_blocks += die.pool.free();
  }
  return state;
}

Wear Ftl::wear() const {
  Wear wear;
  for (const Die& die : dies_) {
    for (const uint32_t erases : die.pool.erases()) {
      wear.erases += erases;
      wear.least = std::min(wear.least, erases);
      wear.most = std::max(wear.most, erases);
    }
  }
  wear.mean = static_cast<double>(wear.erases) / static_cast<double>(spec_.blocks());
  return wear;
}

PageUsage Ftl::usage() const {
  PageUsage usage = usage_;
  for (const Die& die : dies_) usage.open += die.host.waiting_pages();
  return usage;
}

}  // namespace fastdrain::flash
