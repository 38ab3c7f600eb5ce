#include "nvme-emu/flash/page_allocator.h"

namespace fastdrain::flash {

double PageUsage::utilisation() const {
  const auto used = static_cast<double>(programmed[kLsb] + programmed[kCsb] + programmed[kMsb]);
  return used == 0 ? 1 : used / (used + static_cast<double>(skipped + open));
}

PageAllocator::PageAllocator(const DriveSpec& spec)
    : spec_(spec), dies_(spec.dies()), slc_room_(spec.slc_cache) {
  // As on a drive in use, the dies stand at different places in their word lines and blocks.
  for (int i = 0; i < spec.dies(); ++i) {
    dies_[i] = {.awaiting_csb = i % 3 == 1 ? 1 : 0,
                .awaiting_msb = i % 3 == 2 ? 1 : 0,
                .opened = 1 + int64_t{i} * spec.wordlines_per_block / spec.dies()};
    usage_.open += 2 * dies_[i].awaiting_csb + dies_[i].awaiting_msb;
    unfinished_ += dies_[i].awaiting_csb + dies_[i].awaiting_msb;
  }
}

Bytes PageAllocator::lsb_only_room() const {
  if (spec_.firmware != Firmware::kFdFtl && spec_.firmware != Firmware::kWritePoint) return {};
  return std::max(spec_.lsb_only_limit - spec_.program_unit() * unfinished_, Bytes{});
}

Bytes PageAllocator::fast_room() const { return std::max(slc_room_, Bytes{}) + lsb_only_room(); }

// A write point only moves forward, so it reaches the next LSB page by skipping those between.
void PageAllocator::abandon_word_line(WordLines& die) {
  const int64_t pages = 2 * die.awaiting_csb + die.awaiting_msb;
  usage_.skipped += pages;
  usage_.open -= pages;
  die.awaiting_csb = die.awaiting_msb = 0;
}

PageAllocator::Placement PageAllocator::place(int die_index, bool foreground) {
  if (slc_room_ > Bytes{}) {
    slc_room_ -= spec_.program_unit();
    return {kLsb, false};
  }

  WordLines& die = dies_[die_index];
  const bool fast = foreground && lsb_only_room() >= spec_.program_unit();
  if (fast && spec_.firmware == Firmware::kWritePoint) abandon_word_line(die);

  Placement placement{kLsb, false};
  if (!fast && die.awaiting_msb > 0) {
    placement.type = kMsb;
    --die.awaiting_msb;
    --usage_.open;
    --unfinished_;
  } else if (!fast && die.awaiting_csb > 0) {
    placement.type = kCsb;
    --die.awaiting_csb;
    ++die.awaiting_msb;
    --usage_.open;
  } else {
    placement.needs_erase = die.opened++ % spec_.wordlines_per_block == 0;
    ++die.awaiting_csb;
    usage_.open += 2;
    ++unfinished_;
  }
  ++usage_.programmed.at(placement.type);
  usage_.erases += placement.needs_erase ? 1 : 0;
  return placement;
}

}  // namespace fastdrain::flash
