#include "bench/trace/analysis/sizes.h"

namespace fastdrain::trace {
namespace {

// Each doubling of the latency has this many buckets, so none is wider than 1/64 of its value.
constexpr uint64_t kPerDoubling = 64;

}  // namespace

void LatencyHistogram::add(Duration latency) {
  const auto value = static_cast<uint64_t>(latency.count());
  const uint64_t shift = std::bit_width(value / (2 * kPerDoubling));
  const size_t index = shift * kPerDoubling + (value >> shift);
  if (index >= buckets_.size()) buckets_.resize(index + 1);
  ++buckets_[index];
  ++count_;
  least_ = std::min(least_, latency);
  most_ = std::max(most_, latency);
}

Duration LatencyHistogram::percentile(double share) const {
  auto rank = static_cast<int64_t>(std::ceil(share * static_cast<double>(count_)));
  if (rank >= count_) return most_;
  size_t index = 0;
  while ((rank -= buckets_[index]) > 0) ++index;
  const uint64_t shift = std::max<uint64_t>(index / kPerDoubling, 1) - 1;
  const uint64_t middle = ((2 * (index - shift * kPerDoubling) + 1) << shift) / 2;
  return std::clamp(Duration(middle), least_, most_);
}

nlohmann::json LatencyHistogram::summary() const {
  if (count_ == 0) return nullptr;
  const auto at = [this](double share) { return to_milliseconds(percentile(share)); };
  return {{"requests", count_},    {"p50_ms", at(0.5)},         {"p99_ms", at(0.99)},
          {"p99_9_ms", at(0.999)}, {"p99_999_ms", at(0.99999)}, {"max_ms", at(1)}};
}

void RequestSizes::add(const Request& request) {
  Class& of_size = classes_[size_class(request.size)];
  of_size.by_op[static_cast<size_t>(request.op)].add(1, request.size);
  if (!request.has_latency()) return;
  of_size.latency.add(request.latency);
  latency_.add(request.latency);
}

Tally RequestSizes::total(Op op) const {
  Tally sum;
  for (const Class& of_size : classes_) {
    const Tally& tally = of_size.by_op[static_cast<size_t>(op)];
    sum.add(tally.count, {tally.bytes});
  }
  return sum;
}

nlohmann::json RequestSizes::classes() const {
  auto list = nlohmann::json::array();
  for (size_t i = 0; i < classes_.size(); ++i) {
    const auto& [reads, writes] = classes_[i].by_op;
    if (reads.count + writes.count == 0) continue;
    list.push_back({{"up_to", class_limit(i).count},
                    {"reads", reads.count},
                    {"writes", writes.count},
                    {"bytes_read", reads.bytes},
                    {"bytes_written", writes.bytes},
                    {"latency", classes_[i].latency.summary()}});
  }
  return list;
}

}  // namespace fastdrain::trace
