// The built-in drives.
#include "nvme-emu/flash/server_drives.h"

namespace fastdrain::flash {
namespace {

constexpr Bytes kGigabyte{1'000'000'000};

// Fewer dies with the same timings, so latencies stay and the rate, buffer and capacity shrink.
DriveSpec scaled_down(std::string name, int channels, int dies_per_channel) {
  DriveSpec spec;
  const int divisor = spec.dies() / (channels * dies_per_channel);
  spec.name = std::move(name);
  spec.origin = "table1, scaled down";
  spec.channels = channels;
  spec.dies_per_channel = dies_per_channel;
  spec.capacity = spec.capacity / divisor;
  spec.buffer = spec.buffer / divisor;
  spec.lsb_only_limit = spec.lsb_only_limit / divisor;
  return spec;
}

// The paper counts only the time in flash, so the buses here take next to none.
DriveSpec rl_qlc() {
  DriveSpec spec;
  spec.name = "rl-qlc";
  spec.origin = "the SLC cache paper";
  spec.channels = spec.dies_per_channel = spec.planes = 1;
  spec.bits_per_cell = 4;
  spec.page = 16_KiB;
  spec.wordlines_per_block = 256;
  spec.capacity = spec.block() * 2074;  // 97 % of its 2,138 blocks
  spec.over_provisioning = 64.0 / 2074;
  spec.free_blocks = 5;
  spec.buffer = 144_KiB;
  spec.lsb_only_limit = spec.capacity / 16;
  spec.read.assign(4, 140us);
  spec.program.assign(4, 3102us);
  spec.erase = 3500us;
  spec.channel_rate = spec.link_rate = 1'000'000_MBps;
  spec.command_overhead = 0us;
  // The paper has no static cache. This one is the smallest of its first table.
  spec.slc = {.policy = SlcPolicyKind::kQLearning,
              .size = spec.slc_block() * 214,
              .threshold = 64_KiB,
              .when_full = WhenFull::kFold,
              .fold_when_idle = false,
              .read = 30us,
              .program = 160us,
              .erase = 3ms};
  return spec;
}

// What reviewers measured. The rest of such a drive is a guess, and its program times are those
// that give the two speeds.
struct Review {
  const char* name;
  int bits_per_cell;
  int channels;
  int dies_per_channel;
  int gigabytes;
  int slc_gigabytes;
  int least_slc_gigabytes;
  BytesPerSecond link;
  BytesPerSecond fast;
  BytesPerSecond slow;
  WhenFull when_full;
};

DriveSpec fitted(const Review& review) {
  DriveSpec spec;
  spec.name = review.name;
  spec.origin = "fitted to reviews";
  spec.bits_per_cell = review.bits_per_cell;
  spec.channels = review.channels;
  spec.dies_per_channel = review.dies_per_channel;
  spec.planes = 4;
  spec.page = 16_KiB;
  spec.wordlines_per_block = 256;
  spec.capacity = kGigabyte * review.gigabytes;
  spec.lsb_only_limit = spec.capacity / 16;
  spec.buffer = 32_MiB;
  spec.channel_rate = 800_MBps;
  spec.link_rate = review.link;
  spec.program_suspend = true;
  spec.erase = 3500us;
  spec.read.assign(review.bits_per_cell, review.bits_per_cell == 4 ? 140us : 66us);
  spec.slc = {.policy = SlcPolicyKind::kTaper,
              .size = kGigabyte * review.slc_gigabytes,
              .least = kGigabyte * review.least_slc_gigabytes,
              .when_full = review.when_full,
              .read = 30us};

  const Bytes stripe = spec.program_unit() * spec.dies();
  const Duration transfer = spec.program_unit() / spec.channel_rate;
  const Duration slc_erase = spec.erase / spec.wordlines_per_block;
  spec.slc.program = stripe / review.fast - transfer - slc_erase;
  Duration program = stripe / review.slow - transfer - slc_erase / spec.bits_per_cell;
  if (review.when_full == WhenFull::kFold)
    program -= stripe / review.fast + spec.slc_read() + transfer;
  spec.program.assign(review.bits_per_cell, program);
  return spec;
}

// Small enough for its cache to fit in the test guest, and slow enough for that guest's CPU: an
// eighth of the speed, from half the dies and a quarter of the program unit.
DriveSpec miniature(const DriveSpec& full) {
  constexpr int kShorter = 8;
  DriveSpec spec = full;
  spec.name += "-mini";
  spec.origin = full.name + ", scaled down";
  spec.channels /= 2;
  spec.planes /= 4;
  spec.channel_rate = spec.channel_rate * 0.25;
  spec.wordlines_per_block /= kShorter;
  spec.erase /= kShorter;
  spec.buffer = spec.buffer / 4;
  for (Bytes* size : {&spec.slc.size, &spec.slc.least}) *size = *size / 256;
  for (Bytes* size : {&spec.capacity, &spec.lsb_only_limit}) *size = *size / 64;
  return spec;
}

}  // namespace

std::vector<DriveSpec> presets() {
  using enum WhenFull;
  std::vector all{
      DriveSpec(),
      scaled_down("table1-4th", 8, 4),
      scaled_down("table1-8th", 4, 4),
      scaled_down("table1-16th", 4, 2),
      scaled_down("table1-32nd", 2, 2),
      rl_qlc(),
      fitted({"660p", 4, 4, 2, 1024, 140, 12, 3200_MBps, 1800_MBps, 100_MBps, kFold}),
      fitted({"p1", 4, 4, 2, 1000, 140, 12, 3200_MBps, 1600_MBps, 150_MBps, kFold}),
      fitted({"870-qvo", 4, 8, 4, 4000, 78, 6, 560_MBps, 487_MBps, 169_MBps, kBypass}),
      fitted({"970-evo-plus", 3, 8, 2, 1000, 42, 6, 3500_MBps, 3300_MBps, 1700_MBps, kBypass})};
  for (const DriveSpec& spec : std::vector(all.end() - 4, all.end()))
    all.push_back(miniature(spec));
  for (const ServerDrive& drive : server_drives()) all.push_back(drive.spec());
  return all;
}

std::optional<DriveSpec> find_preset(std::string_view name) {
  for (auto& spec : presets()) {
    if (spec.name == name) return spec;
  }
  return std::nullopt;
}

}  // namespace fastdrain::flash
