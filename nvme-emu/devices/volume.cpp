#include <random>

#include "nvme-emu/devices/kinds.h"

namespace fastdrain::devices {
namespace {

// Providers do not say over what time they average a limit. This and the jitter are our choices.
constexpr Duration kShortBucket = 100ms;
constexpr double kLatencySigma = 0.25;

// One limit, with a short bucket at the burst rate and a deep one at the lasting rate.
class Limit {
 public:
  Limit(double lasting, double burst, Duration credit)
      : lasting_(lasting),
        burst_(burst),
        depth_(kShortBucket + scaled(credit, burst / lasting - 1)) {}

  // When both have the tokens. Each is kept as the time at which it was, or will be, empty.
  Instant take(Instant now, double amount) {
    burst_empty_ = std::max(burst_empty_, now - kShortBucket) + from_seconds(amount / burst_);
    lasting_empty_ = std::max(lasting_empty_, now - depth_) + from_seconds(amount / lasting_);
    return std::max(burst_empty_, lasting_empty_);
  }

 private:
  double lasting_;
  double burst_;
  Duration depth_;
  Instant burst_empty_ = Instant::min();
  Instant lasting_empty_ = Instant::min();
};

class CloudVolume : public Device {
 public:
  CloudVolume(const Volume& volume, uint64_t seed, Keeper keeper)
      : volume_(volume),
        keeper_(std::move(keeper)),
        random_(seed),
        operations_(volume.operations, volume.burst_operations, volume.credit),
        bytes_(volume.rate.value, volume.burst_rate.value, volume.credit) {}

  void submit(Instant now, const flash::Command& command) override {
    using enum flash::Operation;
    const Bytes size = command.operation == kTrim ? Bytes{} : command.size;
    const double operations = std::max(std::ceil(size / volume_.largest_operation), 1.0);
    const Instant allowed =
        std::max({now, operations_.take(now, operations), bytes_.take(now, size.real())});
    const double jitter = std::lognormal_distribution(0.0, kLatencySigma)(random_);
    agenda_.add(allowed + scaled(volume_.latency, jitter), command.id);
    pending_[command.id] = command;
  }

  void advance(Instant now, std::vector<flash::Completion>& completed) override {
    using enum flash::Operation;
    const size_t before = completed.size();
    agenda_.take(now, completed);
    for (const flash::Completion& completion : std::span(completed).subspan(before)) {
      const flash::Command command = pending_.extract(completion.id).mapped();
      count(counters_, command);
      counters_.programmed = counters_.written;
      const bool changes = command.operation == kWrite || command.operation == kTrim;
      if (changes && keeper_.on_accepted) keeper_.on_accepted(command, 0);
    }
  }

  [[nodiscard]] std::optional<Instant> next_event() const override { return agenda_.next(); }
  void cut_power(Instant /*now*/) override {
    agenda_.clear();
    pending_.clear();
  }
  [[nodiscard]] hint::Status status() const override { return plain_status({}, {}, volume_.rate); }
  [[nodiscard]] const flash::Counters& counters() const override { return counters_; }

 private:
  Volume volume_;
  Keeper keeper_;
  std::mt19937_64 random_;
  Limit operations_;
  Limit bytes_;
  std::map<uint64_t, flash::Command> pending_;
  Agenda agenda_;
  flash::Counters counters_;
};

}  // namespace

std::unique_ptr<Device> make_volume(const Volume& volume, uint64_t seed, const Keeper& keeper) {
  return std::make_unique<CloudVolume>(volume, seed, keeper);
}

}  // namespace fastdrain::devices
