#include "nvme-emu/devices/model.h"

namespace fastdrain::devices {

BytesPerSecond Model::sustained_rate() const {
  if (volume) return volume->rate;
  return disk ? disk->rate : DriveSpec::sustained_rate();
}

BytesPerSecond Model::burst_rate() const {
  if (volume) return volume->credit > 0s ? volume->burst_rate : volume->rate;
  return disk ? disk->rate : DriveSpec::burst_rate();
}

std::optional<std::string> Model::impossibility() const {
  if (volume && disk) return "a drive is a [volume] or a [disk], and not both";
  if (!is_flash() && noise.any()) return "only flash can have [noise]";
  if (!is_flash() && (upkeep.any() || controller != flash::ControllerSpec()))
    return "only flash can have [upkeep] or [controller]";
  if (noise.longest_stall > 0s &&
      (noise.least_stall == 0s || noise.least_stall > noise.longest_stall)) {
    return "noise.least_stall must be above 0, and at most noise.longest_stall";
  }
  if (volume && volatile_cache) return "a volume has no volatile_cache";
  if (volume &&
      (volume->burst_rate < volume->rate || volume->burst_operations < volume->operations))
    return "a volume's burst limits must not be below its lasting ones";
  if (disk && disk->slow_time >= disk->cycle)
    return "disk.slow_time must be shorter than disk.cycle";
  return is_flash() ? DriveSpec::impossibility() : std::nullopt;
}

}  // namespace fastdrain::devices
