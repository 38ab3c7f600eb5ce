// Flash with its noise, and the choice among the kinds.
#include <random>
#include <set>

#include "nvme-emu/devices/kinds.h"

namespace fastdrain::devices {
namespace {

// The plain model runs on a clock of its own, which stops during a stall.
class NoisyFlash : public Device {
 public:
  NoisyFlash(const Model& spec, const flash::Start& start, const Keeper& keeper)
      : drive_(spec, start), noise_(spec.noise), random_(start.seed) {
    drive_.on_accepted = keeper.on_accepted;
    drive_.on_durable = keeper.on_durable;
    plan_stall();
  }

  void submit(Instant now, const flash::Command& command) override {
    const bool flushes = command.operation == flash::Operation::kFlush || command.fua;
    if (flushes && noise_.flush_cost > 0s) flushes_.insert(command.id);
    drive_.submit(own_time(now), command);
  }

  void advance(Instant now, std::vector<flash::Completion>& completed) override {
    if (!noise_.any()) return drive_.advance(now, completed);
    done_.clear();
    drive_.advance(own_time(now), done_);
    for (const flash::Completion& completion : done_) {
      const double cost = flushes_.erase(completion.id) > 0
                              ? std::lognormal_distribution(0.0, noise_.flush_sigma)(random_)
                              : 0;
      agenda_.add(completion.time + stalled_ + scaled(noise_.flush_cost, cost), completion.id);
    }
    agenda_.take(now, completed);
    if (noise_.longest_stall > 0s && counters().programmed >= next_stall_ && now >= stall_ends_)
      stall(now);
  }

  [[nodiscard]] std::optional<Instant> next_event() const override {
    const auto event = drive_.next_event();
    return agenda_.next(event ? std::optional(*event + stalled_) : std::nullopt);
  }

  void cut_power(Instant now) override {
    drive_.cut_power(own_time(now));
    flushes_.clear();
    agenda_.clear();
  }

  [[nodiscard]] hint::Status status() const override { return drive_.status(); }
  [[nodiscard]] const flash::Counters& counters() const override { return drive_.counters(); }
  void receive(Instant now, const hint::Tag& tag) override { drive_.receive(own_time(now), tag); }
  [[nodiscard]] flash::Drive* flash() override { return &drive_; }

 private:
  [[nodiscard]] Instant own_time(Instant now) const {
    return std::max(now, stall_ends_) - stalled_;
  }
  double uniform() { return std::uniform_real_distribution()(random_); }
  void plan_stall() {
    next_stall_ += Bytes{std::llround(noise_.stall_spacing.real() * (0.5 + uniform()))};
  }

  void stall(Instant now) {
    const double range = to_seconds(noise_.longest_stall) / to_seconds(noise_.least_stall);
    const Duration length = scaled(noise_.least_stall, std::pow(range, uniform()));
    stall_ends_ = now + length;
    stalled_ += length;
    plan_stall();
  }

  flash::Drive drive_;
  Noise noise_;
  std::mt19937_64 random_;
  std::set<uint64_t> flushes_;
  std::vector<flash::Completion> done_;
  Agenda agenda_;
  Bytes next_stall_;
  Instant stall_ends_;
  Duration stalled_{};
};

}  // namespace

std::unique_ptr<Device> make_device(const Model& spec, const flash::Start& start,
                                    const Keeper& keeper) {
  if (spec.volume) return make_volume(*spec.volume, start.seed, keeper);
  if (spec.disk) return make_disk(spec, *spec.disk, start.seed, keeper);
  return std::make_unique<NoisyFlash>(spec, start, keeper);
}

}  // namespace fastdrain::devices
