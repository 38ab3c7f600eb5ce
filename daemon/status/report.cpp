#include "daemon/status/report.h"

#include <numeric>

namespace fastdrain {
namespace {

using Counts = std::array<uint64_t, FASTDRAIN_BUCKETS>;

// In microseconds: the middle of the bucket that holds the rank. Zero if there are no samples.
uint64_t percentile_of(const Counts& cumulative, double share) {
  if (cumulative.back() == 0) return 0;
  const auto rank =
      static_cast<uint64_t>(std::ceil(share * static_cast<double>(cumulative.back())));
  const auto bucket =
      static_cast<uint32_t>(std::ranges::lower_bound(cumulative, rank) - cumulative.begin());
  return (fastdrain_bucket_start(bucket) + fastdrain_bucket_start(bucket + 1)) / 2;
}

}  // namespace

std::string snake_case(const std::string& name) {
  std::string text;
  bool after_capital = true;
  for (const unsigned char c : name) {
    const bool capital = std::isupper(c) != 0;
    if (capital && !after_capital) text += '_';
    text += static_cast<char>(std::tolower(c));
    after_capital = capital;
  }
  return text;
}

uint64_t percentile_usec(const CommitCounts& commits, double share) {
  Counts cumulative{};
  std::inclusive_scan(commits.begin(), commits.end(), cumulative.begin(), std::plus<>(),
                      uint64_t{0});
  return percentile_of(cumulative, share);
}

Report usage_report(const fastdrain_usage& now, const fastdrain_usage& earlier) {
  constexpr std::array kKinds{"Read", "Write", "Flush", "Fsync"};
  Report report;
  for (size_t kind = 0; kind < kKinds.size(); ++kind) {
    Counts counts{};
    for (size_t i = 0; i < counts.size(); ++i)
      counts.at(i) = now.latency[kind][i] - earlier.latency[kind][i];
    std::partial_sum(counts.begin(), counts.end(), counts.begin());
    const std::string name = kKinds.at(kind);
    report[name + "Count"] = counts.back();
    report[name + "P50USec"] = percentile_of(counts, 0.5);
    report[name + "P99USec"] = percentile_of(counts, 0.99);
  }

  // In the order of the kernel's enum wb_reason; the later ones differ between kernels.
  constexpr std::array kReasons{"Background", "Reclaim", "Sync", "Periodic"};
  for (size_t reason = 0; reason < kReasons.size(); ++reason) {
    report[fmt::format("{}Writebacks", kReasons.at(reason))] = uint64_t{now.writebacks[reason]};
  }
  report["OtherWritebacks"] =
      std::accumulate(now.writebacks + kReasons.size(), std::end(now.writebacks), uint64_t{0});
  report["DirtiedBytes"] = uint64_t{now.dirtied};
  return report;
}

}  // namespace fastdrain
