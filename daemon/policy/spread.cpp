#include "daemon/policy/spread.h"

#include <algorithm>

#include "daemon/policy/params.h"
#include "daemon/policy/statistics.h"

namespace fastdrain::policy {
namespace {

// A member with less than this of a volume's bytes is not taking part.
constexpr double kLeastShare = 1.0 / 32;
// The kernel splits what is larger anyway.
constexpr Bytes kLargestChunk = 16_MiB;

}  // namespace

void Spread::update(const Metering& metering, std::span<const Bytes> taken, Duration span) {
  if (span <= 0s || (metering.metered == Bytes{} && !metering.backlogged)) return;
  charged_ = smoothed(charged_, (metering.metered + metering.passed) / span, span, kParams.linger);
  for (size_t i = 0; i < taken_.size(); ++i)
    taken_[i] = smoothed(taken_[i], taken[i] / span, span, kParams.linger);
}

// No member gets more than one copy. What it takes beyond that, as in a resync, is not ours.
double Spread::share(size_t member) const {
  const bool known = std::ranges::max(taken_) > charged_ * kLeastShare && charged_.value > 0;
  return known ? std::clamp(taken_[member] / charged_, 0.0, 1.0) : 1;
}

Metering Spread::part(size_t member, const Metering& metering) const {
  const double own = share(member);
  if (own < kLeastShare) return {};
  const bool stopped_by_another = !stops_[member] && std::ranges::count(stops_, true) > 0;
  // On a stripe the module holds nothing while a slice's last piece completes, though more waits.
  const bool backlogged = metering.backlogged || (stripe_ > Bytes{} && metering.metered > Bytes{});
  const auto cut = [&](Bytes bytes) { return Bytes{std::llround(bytes.real() * own)}; };
  return {.metered = cut(metering.metered),
          .passed = cut(metering.passed),
          .largest_step = cut(metering.largest_step),
          .backlogged = backlogged && !stopped_by_another};
}

std::optional<Pace> Spread::combine(std::span<const std::optional<Pace>> paces) {
  std::optional<Pace> all;
  for (size_t i = 0; i < paces.size(); ++i) {
    const auto& pace = paces[i];
    const bool counts = pace && share(i) >= kLeastShare;
    stops_[i] = counts && pace->rate <= kParams.least_rate;
    if (!counts) continue;
    // Whole multiples keep the sizes round.
    const int64_t ways = std::llround(1 / share(i));
    const Pace own{pace->rate * (1 / share(i)), pace->step * ways, pace->window * ways};
    // The largest chunk, since a member that needs large ones loses throughput with smaller.
    all = all ? Pace{std::min(all->rate, own.rate), std::max(all->step, own.step),
                     std::min(all->window, own.window)}
              : own;
  }
  if (!all) return all;
  // Less than a stripe leaves members idle, and makes RAID 5 read before it writes.
  all->step = std::min(all->step, kLargestChunk);
  if (stripe_ > Bytes{})
    all->step = stripe_ * std::max<int64_t>(all->step.count / stripe_.count, 1);
  all->window = std::max(all->window, all->step * 2);
  return all;
}

}  // namespace fastdrain::policy
