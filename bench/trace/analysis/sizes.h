// Distributions over sizes, in classes that end at powers of two.
#pragma once

#include <bit>

#include "bench/trace/analysis/timeline.h"

namespace fastdrain::trace {

inline size_t size_class(Bytes size) {
  return size <= kSector ? 0 : std::bit_width((size.u64() - 1) / kSector.u64());
}
inline Bytes class_limit(size_t index) { return Bytes::of(kSector.u64() << index); }

struct Tally {
  int64_t count = 0;
  int64_t bytes = 0;

  // Throws if the bytes no longer fit.
  void add(int64_t more, Bytes size) {
    count += more;
    if (__builtin_add_overflow(bytes, size.count, &bytes))
      throw std::runtime_error("the sizes add up to more than 8 EiB; is their unit right?");
  }
};

// Percentiles come out within 1 %.
class LatencyHistogram {
 public:
  void add(Duration latency);
  // By nearest rank; `share` is 0.99 for p99.
  [[nodiscard]] Duration percentile(double share) const;
  [[nodiscard]] nlohmann::json summary() const;
  [[nodiscard]] int64_t count() const { return count_; }

 private:
  std::vector<int64_t> buckets_;
  int64_t count_ = 0;
  Duration least_ = Duration::max();
  Duration most_{};
};

// A figure of LatencyHistogram::summary(). With fewer requests, it would only repeat the greatest.
struct LatencyFigure {
  const char* key;
  const char* title;
  int64_t least_requests;

  // In ms. Empty without a summary, or with too few requests.
  [[nodiscard]] std::optional<double> in(const nlohmann::json& summary) const {
    if (summary.is_null() || summary["requests"] < least_requests) return std::nullopt;
    return summary[key].get<double>();
  }
};
inline constexpr LatencyFigure kP50{"p50_ms", "p50", 1};
inline constexpr LatencyFigure kP99{"p99_ms", "p99", 100};
inline constexpr LatencyFigure kP999{"p99_9_ms", "p99.9", 1000};
inline constexpr LatencyFigure kP99999{"p99_999_ms", "p99.999", 100'000};
inline constexpr LatencyFigure kSlowest{"max_ms", "max", 1};

class RequestSizes {
 public:
  // Reads and writes.
  void add(const Request& request);

  [[nodiscard]] Tally total(Op op) const;
  [[nodiscard]] nlohmann::json classes() const;
  [[nodiscard]] nlohmann::json latency() const { return latency_.summary(); }

 private:
  struct Class {
    std::array<Tally, 2> by_op;
    LatencyHistogram latency;
  };
  std::array<Class, 54> classes_;
  LatencyHistogram latency_;
};

}  // namespace fastdrain::trace
