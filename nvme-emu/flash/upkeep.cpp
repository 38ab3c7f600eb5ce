#include "nvme-emu/flash/upkeep.h"

#include <utility>

namespace fastdrain::flash {

Upkeep::Upkeep(const DriveSpec& spec)
    : spec_(spec.upkeep),
      largest_random_(spec.page),
      unit_pages_(spec.program_unit() / kPage),
      longest_step_(mean(spec.program)),
      debts_(spec.dies()) {}

void Upkeep::see_write(Bytes offset, Bytes size) {
  if (std::exchange(last_end_, offset + size) != offset && size <= largest_random_)
    random_pages_ += (size.count + kPage.count - 1) / kPage.count;
}

bool Upkeep::charge(int die, Duration time, int64_t pages) {
  const int64_t random = std::min(pages, random_pages_);
  random_pages_ -= random;
  const double copies =
      static_cast<double>(pages - random) * (spec_.amplification - 1) +
      static_cast<double>(random) * (std::max(spec_.random_amplification, spec_.amplification) - 1);
  (spec_.slice > 0s ? gathered_ : debts_[die]) += scaled(time, copies / unit_pages_);

  const Duration each = gathered_ / std::ssize(debts_);
  if (spec_.slice == 0s || each < spec_.slice) return false;
  for (Duration& debt : debts_) debt += each;
  gathered_ = {};
  return true;
}

Duration Upkeep::take_step(int die) {
  const Duration step = std::min(debts_[die], longest_step_);
  debts_[die] -= step;
  return step;
}

}  // namespace fastdrain::flash
