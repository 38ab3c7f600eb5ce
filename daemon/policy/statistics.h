// Sums, averages and quantiles.
#pragma once

#include <bit>
#include <utility>
#include <vector>

#include "daemon/policy/types.h"

namespace fastdrain::policy {

// Moves `average` towards `sample` as a first-order filter with time constant `memory` would.
inline BytesPerSecond smoothed(BytesPerSecond average, BytesPerSecond sample, Duration span,
                               Duration memory) {
  return average + (sample - average) * (to_seconds(span) / to_seconds(span + memory));
}

// A power of two, so that chunks stay aligned.
inline Bytes chunk_for(Bytes wanted, Bytes least, Bytes most) {
  return std::clamp(Bytes::of(std::bit_floor(wanted.u64())), least, most);
}

// The latest 32 latencies.
struct History {
  std::vector<Duration> samples;

  void add(Duration sample) {
    if (samples.size() >= 32) samples.erase(samples.begin());
    samples.push_back(sample);
  }
  [[nodiscard]] Duration quantile(double share) const {  // 0 while there are none
    std::vector sorted = samples;
    std::ranges::sort(sorted);
    return sorted.empty() ? 0s : sorted[static_cast<size_t>(share * (sorted.size() - 1))];
  }
  // Leaves out the slowest eighth: stalls, which no steady rate could allow for.
  [[nodiscard]] Duration near_worst() const { return quantile(7.0 / 8); }
};

// The drive finished `bytes` in `span`, and a request then took `latency`.
struct Sample {
  Duration latency{};
  Bytes bytes{};
  Duration span{};

  [[nodiscard]] BytesPerSecond rate() const { return bytes / std::max<Duration>(span, 1us); }
};

// What happened in a span of time.
struct Totals {
  Duration span{};
  Bytes written{};
  Bytes paced{};
  Latencies waits{};  // of commits, or of reads if nobody commits
  Latencies writes{};
  Latencies flushes{};

  Totals operator+(const Totals& more) const {
    return {span + more.span,   written + more.written, paced + more.paced,
            waits + more.waits, writes + more.writes,   flushes + more.flushes};
  }
  [[nodiscard]] BytesPerSecond throughput() const {
    return written / std::max<Duration>(span, 1us);
  }
};

}  // namespace fastdrain::policy
