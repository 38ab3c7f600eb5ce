#include "bench/control/random_scenario.h"

#include <bit>
#include <random>

#include "nvme-emu/flash/server_drives.h"

namespace fastdrain::simulate {
namespace {

using devices::Model;

// The time to simulate a run grows with its bytes, so a fast drive's is shorter. The shortest
// still outlasts the controller's first search.
constexpr Duration kUsualLength = 30s;
constexpr Duration kLeastLength = 4s;
constexpr Bytes kMostRunBytes = 8_GiB;
// Data-centre drives begin with SATA's speed.
constexpr BytesPerSecond kSlowestServer = 500_MBps;

class Dice {
 public:
  explicit Dice(uint64_t seed) : random_(seed) {}

  // Spread evenly over the logarithm.
  double between(double least, double most) {
    return least * std::pow(most / least, std::uniform_real_distribution()(random_));
  }
  Duration between(Duration least, Duration most) {
    return from_seconds(between(to_seconds(least), to_seconds(most)));
  }
  BytesPerSecond between(BytesPerSecond least, BytesPerSecond most) {
    return BytesPerSecond{between(least.value, most.value)};
  }
  Bytes mebibytes(double least, double most) { return 1_MiB * std::llround(between(least, most)); }
  bool one_in(unsigned n) { return random_() % n == 0; }
  Kind kind() { return static_cast<Kind>(random_() % (static_cast<int>(Kind::kCard) + 1)); }

 private:
  std::mt19937_64 random_;
};

Model plain_flash(Dice& dice, BytesPerSecond fastest) {
  Model drive;
  drive.controller.flush_blocks = dice.one_in(20);
  const BytesPerSecond wanted = dice.between(20_MBps, fastest);
  const Duration slowest = dice.between(1ms, 8ms);
  drive.program = {scaled(slowest, dice.between(0.1, 1)), scaled(slowest, dice.between(0.4, 1)),
                   slowest};
  drive.page = wanted > 500_MBps || dice.one_in(2) ? 16_KiB : 8_KiB;
  drive.planes = wanted > 500_MBps ? 4 : wanted > 100_MBps && dice.one_in(2) ? 2 : 1;
  drive.link_rate = std::max(wanted * dice.between(2, 6), 500_MBps);
  drive.channel_rate = 1200_MBps;
  drive.channels = drive.dies_per_channel = 1;
  const double dies = std::max(wanted / drive.sustained_rate(), 2.0);
  drive.channels = static_cast<int>(std::min(dies, 8.0));
  drive.dies_per_channel = static_cast<int>(std::lround(dies / drive.channels));
  drive.buffer = std::max(dice.mebibytes(2, 64), drive.program_unit() * drive.dies() * 2);
  drive.capacity = std::max(drive.capacity, drive.block() * drive.dies() * 80);
  drive.volatile_cache = !dice.one_in(4);
  drive.program_suspend = dice.one_in(2);
  return drive;
}

// Between the presets of server_drives.cpp. One in three has no knee.
Model server_flash(Dice& dice, BytesPerSecond rate) {
  flash::ServerDrive drive = flash::server_drives().back();
  drive.random_rate = rate * (1 / flash::kServerAmplification);
  drive.dies = static_cast<int>(std::clamp(rate / dice.between(100_MBps, 200_MBps), 2.0, 64.0));
  drive.buffer = dice.mebibytes(2, 64);
  drive.slice = dice.one_in(3) ? dice.between(5ms, 20ms) : 0s;
  drive.command_sigma = dice.between(0.1, 0.8);
  drive.write_slots = static_cast<int>(dice.between(32, 1024));
  return {drive.spec()};
}

Model cloud_volume(Dice& dice) {
  Model drive = devices::find_preset("gp3").value();
  const double operations = dice.between(500, 16000);
  const BytesPerSecond rate = dice.between(60_MBps, 600_MBps);
  const double burst = dice.one_in(3) ? dice.between(1.5, 4) : 1;
  drive.volume = {.operations = operations,
                  .rate = rate,
                  .burst_operations = operations * burst,
                  .burst_rate = rate * burst,
                  .credit = dice.between(2s, 60s),
                  .latency = dice.between(500us, 4ms)};
  return drive;
}

Model hard_disk(Dice& dice, bool shingled) {
  Model drive = devices::find_preset("hard-disk").value();
  const BytesPerSecond rate =
      shingled ? dice.between(20_MBps, 30_MBps) : dice.between(80_MBps, 250_MBps);
  drive.buffer = dice.mebibytes(8, 64);
  drive.disk = {.rate = rate,
                .rotation = dice.between(6ms, 11ms),
                .seek = dice.between(4ms, 12ms),
                .slow_rate = dice.between(1_MBps, 2_MBps),
                .slow_time = shingled ? dice.between(1s, 4s) : 0s};
  return drive;
}

Model random_drive(Dice& dice, BytesPerSecond fastest) {
  if (fastest > kSlowestServer && dice.one_in(kKindNames.names.size()))
    return server_flash(dice, dice.between(kSlowestServer, fastest));
  const Kind kind = dice.kind();
  if (kind == Kind::kVolume) return cloud_volume(dice);
  if (kind == Kind::kDisk || kind == Kind::kShingled)
    return hard_disk(dice, kind == Kind::kShingled);
  Model drive =
      kind == Kind::kCard ? devices::find_preset("sd-card").value() : plain_flash(dice, fastest);
  if (kind == Kind::kJittery) {
    drive.volatile_cache = true;
    drive.noise = {.flush_cost = dice.between(600us, 6ms), .flush_sigma = dice.between(0.2, 0.8)};
  } else if (kind != Kind::kFlash) {
    drive.noise.least_stall = 20ms;
    drive.noise.longest_stall = dice.between(40ms, 2s);
    // Stalls take from a three-hundredth to a tenth of the drive's time, if each is the longest.
    drive.noise.stall_spacing =
        drive.sustained_rate() * scaled(drive.noise.longest_stall, dice.between(10, 300));
  }
  return drive;
}

}  // namespace

Kind kind_of(const Model& drive) {
  if (drive.volume) return Kind::kVolume;
  if (drive.disk) return drive.disk->slow_time > 0s ? Kind::kShingled : Kind::kDisk;
  if (drive.upkeep.any() && !drive.volatile_cache) return Kind::kServer;
  if (drive.dies() == 1) return Kind::kCard;
  if (drive.noise.longest_stall > 0s) return Kind::kStalling;
  return drive.noise.any() ? Kind::kJittery : Kind::kFlash;
}

Scenario random_scenario(uint64_t seed, BytesPerSecond fastest) {
  Dice dice(seed);
  Scenario scenario{.drive = random_drive(dice, fastest), .seed = seed};
  const Model& drive = scenario.drive;
  scenario.cgroup = dice.one_in(10);
  scenario.commits_per_second = dice.between(1.0 / 60, 5000);
  const double most_reads = drive.disk     ? 10
                            : drive.volume ? drive.volume->operations / 10
                                           : 25.0 * std::min(drive.dies(), 16);
  scenario.reads_per_second = dice.between(most_reads / 8, most_reads);
  if (drive.is_flash() && dice.one_in(3))
    scenario.burst = drive.sustained_rate() * dice.between(1s, 4s);
  const Duration longest = std::max(kMostRunBytes / drive.sustained_rate(), kLeastLength);
  scenario.length =
      std::min(std::max(kUsualLength, from_seconds(2 / scenario.commits_per_second)), longest);
  scenario.commits_per_second =
      std::max(scenario.commits_per_second, 2 / to_seconds(scenario.length));
  scenario.claims_cache = dice.one_in(2);
  return scenario;
}

void vary_streams(Scenario& scenario) {
  Dice dice(~scenario.seed);
  if (dice.one_in(3)) return;
  if (dice.one_in(2)) {
    scenario.streams = static_cast<int>(dice.between(2, 17));
    return;
  }
  scenario.streams = static_cast<int>(dice.between(1, 129));
  scenario.direct = 128_KiB * std::bit_floor(static_cast<uint32_t>(dice.between(1, 64)));
}

}  // namespace fastdrain::simulate
