// Plays requests to the drive model, and measures it.
#pragma once

#include "bench/simulate/placement.h"
#include "bench/trace/analysis/sizes.h"
#include "nvme-emu/devices/device.h"

namespace fastdrain::simulate {

class Player {
 public:
  Player(const flash::DriveSpec& spec, const flash::Start& start, int depth,
         const devices::Noise& noise = {});

  // At `origin` plus their times, however many are under way, or else `depth` at a time.
  void play(std::span<const trace::Request> requests, std::optional<Instant> origin);
  // Waits until everything is in flash.
  nlohmann::json finish();

  [[nodiscard]] Instant now() const { return now_; }
  [[nodiscard]] const flash::Drive& drive() const { return drive_; }
  [[nodiscard]] const Placement& placement() const { return placement_; }

 private:
  struct Flight {
    Instant due;
    trace::Op op;
    int64_t pieces;
  };
  struct Sample {
    Instant time;
    Bytes written;
    flash::FlashState state;
  };

  void issue(const trace::Request& request, Bytes offset);
  void pass_until(Instant time);
  void wait_until_at_most(size_t flights);
  void sample();
  [[nodiscard]] nlohmann::json timeline() const;

  std::unique_ptr<devices::Device> device_;
  flash::Drive& drive_;
  bool noisy_;  // without noise, the device would only pass each call on to the drive
  Placement placement_;
  size_t depth_;
  Instant now_;
  std::vector<Bytes> offsets_;
  std::vector<Flight> flights_;
  std::vector<uint32_t> unused_flights_;
  std::vector<flash::Completion> completed_;
  std::array<trace::LatencyHistogram, 4> latencies_;  // by Op

  std::vector<Sample> samples_;
  Bytes sample_every_ = 64_KiB;
};

}  // namespace fastdrain::simulate
