#include "bench/control/offered_load.h"

#include <random>

#include "fastdrain/percentile.h"
#include "nvme-emu/flash/drive.h"

namespace fastdrain::simulate {
namespace {

// As in SSD-iq's scripts/benchlat.sh: seven threads with 64 each.
constexpr int kLoadDepth = 448;
constexpr double kLoadWrites = 0.99;
constexpr double kProbesPerSecond = 10'000;
// In which a saturated drive fills its buffer.
constexpr Duration kWarmUp = 200ms;
// Wider addresses would change nothing but the memory that the map takes.
constexpr uint64_t kLoadPages = 1U << 20U;

class OfferedLoad {
 public:
  OfferedLoad(const flash::DriveSpec& spec, double per_second)
      : drive_(spec), per_second_(per_second) {}

  LoadPoint run_for(Duration length) {
    reads_.clear();
    writes_.clear();
    written_ = {};
    for (const Instant end = now_ + length; now_ < end;) {
      const Instant load_due = in_flight_ < kLoadDepth ? next_load_ : end;
      now_ =
          std::max(now_, std::min({drive_.next_event().value_or(end), load_due, next_probe_, end}));
      completed_.clear();
      drive_.advance(now_, completed_);
      for (const flash::Completion& completion : completed_) complete(completion.id);
      for (; next_load_ <= now_ && in_flight_ < kLoadDepth; ++in_flight_) {
        submit(false, std::bernoulli_distribution(kLoadWrites)(random_));
        next_load_ += gap(per_second_);
      }
      for (; next_probe_ <= now_; next_probe_ += gap(kProbesPerSecond))
        submit(true, random_() % 2 == 0);
    }
    return {written_ / length, percentile(reads_, 0.5), percentile(reads_, 0.99),
            percentile(writes_, 0.5), percentile(writes_, 0.99)};
  }

 private:
  // A command's id is its time of submission, above these two bits.
  static constexpr uint64_t kIsProbe = 1;
  static constexpr uint64_t kIsWrite = 2;

  Duration gap(double per_second) {
    return from_seconds(std::exponential_distribution(per_second)(random_));
  }

  void submit(bool probe, bool write) {
    const auto time = static_cast<uint64_t>(now_.time_since_epoch().count());
    drive_.submit(now_,
                  {time << 2U | (probe ? kIsProbe : 0) | (write ? kIsWrite : 0),
                   write ? flash::Operation::kWrite : flash::Operation::kRead,
                   flash::kPage * static_cast<int64_t>(random_() % kLoadPages), flash::kPage});
  }

  void complete(uint64_t id) {
    const bool write = (id & kIsWrite) != 0;
    if ((id & kIsProbe) != 0)
      return (write ? writes_ : reads_).push_back(now_ - Instant(Duration(id >> 2U)));
    --in_flight_;
    if (write) written_ += flash::kPage;
  }

  flash::Drive drive_;
  double per_second_;
  std::mt19937_64 random_;
  Instant now_;
  Instant next_load_;
  Instant next_probe_;
  int in_flight_ = 0;
  Bytes written_;
  std::vector<Duration> reads_;
  std::vector<Duration> writes_;
  std::vector<flash::Completion> completed_;
};

}  // namespace

LoadPoint measure_offered_load(const flash::DriveSpec& spec, double per_second, int seconds) {
  OfferedLoad load(spec, per_second);
  load.run_for(kWarmUp);
  std::vector<LoadPoint> points(seconds);
  LoadPoint typical{};
  for (LoadPoint& point : points) {
    point = load.run_for(1s);
    typical.written = typical.written + point.written * (1.0 / seconds);
  }
  for (const auto latency :
       {&LoadPoint::read_p50, &LoadPoint::read_p99, &LoadPoint::write_p50, &LoadPoint::write_p99}) {
    std::vector<Duration> values;
    std::ranges::transform(points, std::back_inserter(values), latency);
    typical.*latency = percentile(values, 0.5);
  }
  return typical;
}

}  // namespace fastdrain::simulate
