// Drives that misbehave as real ones do, for the closed loop. They hold no data.
#pragma once

#include <memory>
#include <variant>

#include "nvme-emu/flash/drive.h"

namespace fastdrain::simulate {

// What real flash adds to the plain model.
struct Noise {
  Duration flush_cost{};  // the median of a log-normal time that each flush takes on top
  double flush_sigma = 0.6;
  Duration stall{};  // for which the whole drive stands still
  Bytes stall_spacing = 100_MiB;
};

// A cloud volume: one queue behind two token buckets, and no volatile cache. The defaults are gp3's.
struct Volume {
  double operations_per_second = 3000;
  BytesPerSecond rate{125.0 * 1024 * 1024};
  Bytes largest_operation = 256_KiB;  // a larger request counts as several
  Duration burst = 100ms;             // the depth of both buckets
  Duration latency = 800us;
};

// A hard disk with a write cache, which serves reads first and the cache in the order of arrival.
struct Disk {
  BytesPerSecond rate = 120_MBps;
  Duration rotation = 8333us;  // 7,200 rpm
  Duration seek = 8ms;
  Bytes cache = 64_MiB;
};

using DeviceKind = std::variant<Noise, Volume, Disk>;

class Device {
 public:
  virtual ~Device() = default;
  // As those of flash::Drive.
  virtual void submit(Instant now, const flash::Command& command) = 0;
  virtual void advance(Instant now, std::vector<flash::Completion>& completed) = 0;
  [[nodiscard]] virtual std::optional<Instant> next_event() const = 0;

  [[nodiscard]] virtual Bytes durable() const = 0;
  [[nodiscard]] virtual bool write_cache() const = 0;
  [[nodiscard]] virtual std::optional<hint::Status> status() const { return std::nullopt; }
};

// `flash` counts only for the kind Noise.
std::unique_ptr<Device> make_device(const DeviceKind& kind, const flash::DriveSpec& flash,
                                    uint64_t seed);

}  // namespace fastdrain::simulate
