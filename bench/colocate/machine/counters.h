// What the kernel counts of the drive and the CPUs.
#pragma once

#include <string>

#include "fastdrain/units.h"

namespace fastdrain::bench {

// The folder in /sys/dev/block of a block device, or of the one that holds a file.
std::string block_device_of(const std::string& path);

struct Counters {
  Bytes written;    // and acknowledged by the device
  Duration idle{};  // of all CPUs together
  Instant time;

  static Counters read(const std::string& block_device);
  // The share of all CPUs' time.
  [[nodiscard]] double busy_since(const Counters& before) const;
};

}  // namespace fastdrain::bench
