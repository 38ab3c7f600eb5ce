// Any kind of drive: flash, and what sets a drive apart from flash without noise.
#pragma once

#include "nvme-emu/flash/spec.h"

namespace fastdrain::devices {

// What real flash adds to the plain model.
struct Noise {
  Duration flush_cost{};  // the median of a log-normal time that each flush takes on top
  double flush_sigma = 0.6;
  // The whole drive stands still, for a time that is spread evenly over the logarithm.
  Duration least_stall{};
  Duration longest_stall{};
  Bytes stall_spacing = 100_MiB;  // written between two stalls: half of it to one and a half

  [[nodiscard]] bool any() const { return flush_cost > 0s || longest_stall > 0s; }
};

// A cloud volume: one queue behind token buckets for operations and bytes, and no volatile cache.
struct Volume {
  double operations = 3000;  // a second
  BytesPerSecond rate = 125_MiB / 1s;
  // A rested volume keeps these up for the time of its credit.
  double burst_operations = 3000;
  BytesPerSecond burst_rate = 125_MiB / 1s;
  Duration credit{};
  Bytes largest_operation = 256_KiB;  // a larger request counts as several
  Duration latency = 800us;
};

// A hard disk, which serves reads first and its write cache in the order of arrival.
struct Disk {
  BytesPerSecond rate = 120_MBps;
  Duration rotation = 8333us;
  Duration seek = 8500us;
  // A shingled one writes at `slow_rate` for the last `slow_time` of each `cycle`.
  BytesPerSecond slow_rate = 120_MBps;
  Duration slow_time{};
  Duration cycle = 10s;
};

// A volume or a disk takes the flash's place.
struct Model : flash::DriveSpec {
  Noise noise{};
  std::optional<Volume> volume{};
  std::optional<Disk> disk{};

  [[nodiscard]] bool is_flash() const { return !volume && !disk; }
  [[nodiscard]] bool has_buffer() const { return is_flash() || disk; }
  // These three hide the flash's own.
  [[nodiscard]] BytesPerSecond sustained_rate() const;
  [[nodiscard]] BytesPerSecond burst_rate() const;
  [[nodiscard]] std::optional<std::string> impossibility() const;
};

}  // namespace fastdrain::devices
