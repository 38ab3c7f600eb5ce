#include "daemon/status/work.h"

namespace fastdrain::stalls {
namespace {

// About a quarter of a second: longer than the gaps in a paced flood.
constexpr int64_t kPeriodsPerStretch = 8;
// Less than either of these is a drive's everyday load.
constexpr BytesPerSecond kLeastBusy = 2_MBps;
constexpr double kLeastBusyShare = 1.0 / 64;

}  // namespace

Work WorkRecord::between(fastdrain_traffic traffic, Instant from, Instant to) const {
  Work sum;
  const int64_t last = period_at(to - 1ns);
  const int64_t first = std::max({period_at(from), last - std::ssize(periods_) + 1, int64_t{0}});
  for (int64_t number = first; number <= last; ++number) {
    const fastdrain_period& period = periods_[number % periods_.size()];
    const fastdrain_work work = period.work[traffic];
    if (std::cmp_not_equal(period.number, number) || work.requests == 0) continue;
    const Instant start = start_of(number);
    const Instant end = std::min(start + kPeriod, to);
    const double inside = to_seconds(end - std::max(start, from)) / to_seconds(kPeriod);
    sum.requests += inside * work.requests;
    sum.bytes += inside * work.kib * (1_KiB).real();
    // A long request's time is all in the period in which it ended.
    sum.busy = std::min<Duration>(sum.busy + 1us * work.busy_us, end - from);
    sum.queued = std::min(sum.queued, start - 1us * work.oldest_us);
  }
  return sum;
}

void WorkTotals::update(const WorkRecord& record, Instant now) {
  constexpr Duration kStretch = kPeriod * kPeriodsPerStretch;
  next_ = std::max(next_, period_at(now) - FASTDRAIN_PERIODS + 1);
  for (; next_ + kPeriodsPerStretch <= period_at(now); next_ += kPeriodsPerStretch) {
    Bytes moved;
    for (const fastdrain_traffic traffic : {FASTDRAIN_READS, FASTDRAIN_WRITES}) {
      const Work work = record.between(traffic, start_of(next_), start_of(next_) + kStretch);
      best_.at(traffic) = std::max(best_.at(traffic), {record.cost(work) / to_seconds(kStretch)});
      moved += Bytes{std::llround(work.bytes)};
    }
    best_throughput_ = std::max(best_throughput_, moved / kStretch);
    if (moved / kStretch < std::max(kLeastBusy, best_throughput_ * kLeastBusyShare)) continue;
    busy_time_ += kStretch;
    busy_bytes_ += moved;
  }
}

}  // namespace fastdrain::stalls
