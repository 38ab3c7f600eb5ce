// What a drive completed in the last few seconds, from the periods that BPF keeps.
#pragma once

#include <span>

#include "fastdrain/bpf_records.h"
#include "fastdrain/units.h"

namespace fastdrain::stalls {

inline constexpr Duration kPeriod{int64_t{1} << FASTDRAIN_PERIOD_SHIFT};

inline int64_t period_at(Instant time) { return time.time_since_epoch() / kPeriod; }
inline Instant start_of(int64_t period) { return Instant(kPeriod * period); }

struct Work {
  double requests = 0;
  double bytes = 0;
  Duration busy{};                  // with at least one request in the drive
  Instant queued = Instant::max();  // none of the requests was made before this
};

class WorkRecord {
 public:
  // `periods` is a drive's ring, and must outlive this.
  WorkRecord(std::span<const fastdrain_period> periods, bool seeks)
      : periods_(periods), seeks_(seeks) {}

  [[nodiscard]] Work between(fastdrain_traffic traffic, Instant from, Instant to) const;
  // Bytes and requests as one number, in bytes. A request costs what a seek or a command does.
  [[nodiscard]] double cost(double bytes, double requests) const {
    return bytes + requests * (seeks_ ? 512_KiB : 16_KiB).real();
  }
  [[nodiscard]] double cost(const Work& work) const { return cost(work.bytes, work.requests); }

 private:
  std::span<const fastdrain_period> periods_;
  bool seeks_;
};

// Follows a drive's record for longer than that lasts.
class WorkTotals {
 public:
  // Call it at least every few seconds.
  void update(const WorkRecord& record, Instant now);

  // The highest cost a second that the drive has shown for reads, or for writes.
  [[nodiscard]] BytesPerSecond best(fastdrain_traffic traffic) const { return best_.at(traffic); }
  // The time in which it was busy, and the bytes that it read and wrote in that time.
  [[nodiscard]] Duration busy_time() const { return busy_time_; }
  [[nodiscard]] Bytes busy_bytes() const { return busy_bytes_; }

 private:
  int64_t next_ = 0;  // period
  std::array<BytesPerSecond, 2> best_{};
  BytesPerSecond best_throughput_;
  Duration busy_time_{};
  Bytes busy_bytes_;
};

}  // namespace fastdrain::stalls
