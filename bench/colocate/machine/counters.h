// What the kernel counts of the drive and the CPUs.
#pragma once

#include "bench/colocate/machine/setup.h"

namespace fastdrain::bench {

// The folder in /sys/dev/block of a block device, or of the one that holds a file.
std::string block_device_of(const std::string& path);

// That of the conditions' device, or else of their directory.
inline std::string block_device_of(const Conditions& conditions) {
  return block_device_of(conditions.device.empty() ? conditions.directory : conditions.device);
}

struct Counters {
  Bytes written;    // and acknowledged by the device
  Duration idle{};  // of all CPUs together
  Instant time;

  // With the writer's `counts`, `written` is the bytes that were read, or discarded.
  static Counters read(const std::string& block_device, std::string_view counts = {});
  // The share of all CPUs' time.
  [[nodiscard]] double busy_since(const Counters& before) const;
};

}  // namespace fastdrain::bench
