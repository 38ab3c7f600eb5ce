#include "daemon/report.h"

#include <bit>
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

// The length of the well-formed UTF-8 character that `text` starts with, or 0 if it starts with
// none, or with a control character or a noncharacter.
size_t printable_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  const auto length = static_cast<size_t>(std::countl_one(lead));
  if (length == 0) return lead >= 0x20 && lead != 0x7f ? 1 : 0;
  if (length == 1 || length > std::min<size_t>(4, text.size())) return 0;
  uint32_t code = lead & (0x7fU >> length);
  for (const unsigned char next : text.substr(1, length - 1)) {
    if ((next & 0xc0U) != 0x80) return 0;
    code = code << 6U | (next & 0x3fU);
  }
  constexpr std::array<uint32_t, 5> kLeast{0, 0, 0xa0, 0x800, 0x10000};
  const bool excluded = (code >= 0xd800 && code <= 0xdfff) || (code >= 0xfdd0 && code <= 0xfdef) ||
                        (code & 0xfffeU) == 0xfffe || code > 0x10ffff;
  return code >= kLeast.at(length) && !excluded ? length : 0;
}

}  // namespace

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

std::string printable(std::string_view name) {
  std::string text;
  while (!name.empty()) {
    const size_t length = printable_length(name);
    text += length > 0 ? std::string(name.substr(0, length))
                       : fmt::format("\\x{:02x}", static_cast<unsigned char>(name.front()));
    name.remove_prefix(std::max<size_t>(length, 1));
  }
  return text;
}

}  // namespace fastdrain
