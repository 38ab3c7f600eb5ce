#include "nvme-emu/flash/spec.h"

namespace fastdrain::flash {
namespace {

// Fewer dies with the same timings, so latencies stay and the rate, buffer and capacity shrink.
DriveSpec scaled_down(std::string name, int channels, int dies_per_channel) {
  DriveSpec spec;
  const int divisor = spec.dies() / (channels * dies_per_channel);
  spec.name = std::move(name);
  spec.channels = channels;
  spec.dies_per_channel = dies_per_channel;
  spec.capacity = spec.capacity / divisor;
  spec.buffer = spec.buffer / divisor;
  spec.lsb_only_limit = spec.lsb_only_limit / divisor;
  return spec;
}

}  // namespace

BytesPerSecond DriveSpec::sustained_rate() const {
  const Duration mean = (program[kLsb] + program[kCsb] + program[kMsb]) / 3 +
                        erase / (3 * wordlines_per_block) + program_unit() / channel_rate;
  return std::min({program_unit() * dies() / mean, channel_rate * channels, link_rate});
}

std::optional<std::string> DriveSpec::impossibility() const {
  if (buffer < program_unit() * dies()) {
    return fmt::format("the buffer must hold one program for each die, which is {}",
                       to_string(program_unit() * dies()));
  }
  if (low_watermark >= high_watermark) return "low_watermark must be below high_watermark";
  if (std::max(lsb_only_limit, slc_cache) * 3 > capacity) {
    return "lsb_only_limit and slc_cache can be a third of the capacity at most";
  }
  return std::nullopt;
}

std::vector<DriveSpec> presets() {
  return {DriveSpec(), scaled_down("table1-4th", 8, 4), scaled_down("table1-8th", 4, 4),
          scaled_down("table1-16th", 4, 2), scaled_down("table1-32nd", 2, 2)};
}

std::optional<DriveSpec> find_preset(std::string_view name) {
  for (auto& spec : presets()) {
    if (spec.name == name) return spec;
  }
  return std::nullopt;
}

}  // namespace fastdrain::flash
