// What a stock NVMe drive says of itself. Only Identify and Get Log Page are sent.
#pragma once

#include <optional>
#include <string>

#include "daemon/nvme/passthrough.h"

namespace fastdrain::nvme {

struct Health {
  std::string firmware;
  bool dataset_management = false;

  // SMART.
  uint64_t critical_warning = 0;
  uint64_t temperature_kelvin = 0;
  uint64_t percent_used = 0;
  uint64_t throttled_seconds = 0;

  // The OCP datacenter log. Few free blocks mean that garbage collection is about to slow writes.
  std::optional<uint64_t> percent_free_blocks;
  bool throttling_now = false;

  // Predictable latency mode: "off", "deterministic" or "non-deterministic"; empty if not offered.
  std::string latency_window;
};

using Admin = std::function<void(const nvme_uring_cmd& command, Done done)>;

// Asks for each log that the drive offers, one after another. Calls `done` if Identify works.
void read_health(const Admin& admin, uint32_t nsid, const std::function<void(const Health&)>& done);

}  // namespace fastdrain::nvme
