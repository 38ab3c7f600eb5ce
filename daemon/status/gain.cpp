#include "daemon/status/gain.h"

#include <numeric>
#include <utility>

namespace fastdrain {
namespace {

// A flood's data goes out for this long after its writer has stopped.
constexpr Duration kFloodAftermath = 15s;
// Busy time is counted in steps of a quarter of a second.
constexpr Duration kBusyAftermath = 500ms;

}  // namespace

void Gain::update(Instant now, const Tally& tally, Pacing pacing) {
  const Tally before = std::exchange(last_, tally);
  if (tally.busy_time > before.busy_time) busy_ = now;
  if (tally.flooded > before.flooded) flooded_ = now;
  const bool floods = busy_ > now - kBusyAftermath && flooded_ > now - kFloodAftermath;
  // A volume that has gone takes its part of the totals with it.
  if (tally.commit_time < before.commit_time) return;
  if (pacing == Pacing::kIdle || (pacing == Pacing::kOff && !floods)) return;
  CommitCounts& counts = pacing == Pacing::kHolding ? paced_ : unpaced_;
  for (size_t i = 0; i < counts.size(); ++i)
    counts.at(i) += tally.commits.at(i) - before.commits.at(i);
}

Report Gain::report() const {
  Report report;
  for (const auto& [name, counts] : {std::pair("Paced", &paced_), {"Unpaced", &unpaced_}}) {
    const uint64_t total = std::accumulate(counts->begin(), counts->end(), uint64_t{0});
    report[fmt::format("{}Commits", name)] = total;
    report[fmt::format("{}CommitP99USec", name)] =
        bears_percentile(total, 0.99) ? percentile_usec(*counts, 0.99) : 0;
  }
  return report;
}

}  // namespace fastdrain
