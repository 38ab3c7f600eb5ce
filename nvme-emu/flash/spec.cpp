#include "nvme-emu/flash/spec.h"

#include <bit>
#include <numeric>

namespace fastdrain::flash {
namespace {

// The address map has 31 bits for a place in flash, and the block table should fit in memory.
constexpr int64_t kMostSlots = (int64_t{1} << 31U) - 2;
constexpr int64_t kMostBlocks = int64_t{1} << 24U;

std::optional<std::string> fault_of_geometry(const DriveSpec& spec) {
  if (std::ssize(spec.read) != spec.bits_per_cell ||
      std::ssize(spec.program) != spec.bits_per_cell) {
    return fmt::format("with bits_per_cell = {0}, read and program each need one time, or {0}",
                       spec.bits_per_cell);
  }
  if (spec.program_unit().count % kPage.count != 0) {
    return fmt::format("page times planes is {} bytes, and must be a multiple of 4 KiB",
                       spec.program_unit().count);
  }
  if (spec.buffer < spec.program_unit() * spec.dies()) {
    return fmt::format("the buffer must hold one program for each die, which is {}",
                       to_string(spec.program_unit() * spec.dies()));
  }
  const double spare =
      static_cast<double>(spec.blocks_per_die()) - spec.capacity / (spec.block() * spec.dies());
  if (spare < static_cast<double>(spec.reserved_per_die())) {
    return fmt::format(
        "each die has {:.1f} spare blocks of {}, and garbage collection needs {}; raise capacity "
        "or over_provisioning, or have fewer dies or wordlines_per_block",
        spare, to_string(spec.block()), spec.reserved_per_die());
  }
  if (spec.blocks() > kMostBlocks) {
    return fmt::format("that makes {} blocks, and the limit is {}; raise wordlines_per_block",
                       spec.blocks(), kMostBlocks);
  }
  const auto slots = static_cast<int64_t>(std::bit_ceil(spec.block().u64() / kPage.u64()));
  if (spec.blocks() > kMostSlots / slots) {
    return fmt::format("the address map ends at {} of flash; lower capacity or over_provisioning",
                       to_string(spec.block() * (kMostSlots / slots)));
  }
  return std::nullopt;
}

}  // namespace

Duration mean(const PageTimes& times) {
  return std::accumulate(times.begin(), times.end(), Duration()) / std::ssize(times);
}

int64_t DriveSpec::blocks_per_die() const {
  const double blocks = capacity / (block() * dies()) * (1 + over_provisioning);
  return static_cast<int64_t>(std::ceil(blocks - 1e-9));
}

BytesPerSecond DriveSpec::sustained_rate() const {
  const Duration each =
      mean(program) + erase / (bits_per_cell * wordlines_per_block) + program_unit() / channel_rate;
  return std::min({program_unit() * dies() / scaled(each, upkeep.amplification),
                   channel_rate * channels, link_rate});
}

BytesPerSecond DriveSpec::burst_rate() const {
  if (slc.size == Bytes{}) return sustained_rate();
  DriveSpec cache = *this;
  cache.bits_per_cell = 1;
  cache.program = {slc_program()};
  cache.erase = slc_erase();
  return std::max(cache.sustained_rate(), sustained_rate());
}

Duration program_time_for(const DriveSpec& spec, BytesPerSecond rate, bool slc) {
  const Duration erasing = slc ? spec.slc_erase() : spec.erase / spec.bits_per_cell;
  return spec.program_unit() * spec.dies() / (rate * spec.upkeep.amplification) -
         spec.program_unit() / spec.channel_rate - erasing / spec.wordlines_per_block;
}

std::optional<std::string> DriveSpec::impossibility() const {
  if (auto fault = fault_of_geometry(*this)) return fault;
  if (low_watermark >= high_watermark) return "low_watermark must be below high_watermark";
  if (const Bytes most = capacity / bits_per_cell; std::max(lsb_only_limit, slc.size) > most) {
    return fmt::format("at one bit of {} in each cell, {} can be {} at most", bits_per_cell,
                       slc.size > most ? "slc.size" : "lsb_only_limit", to_string(most));
  }
  if (slc.least > slc.size) return "slc.least must not exceed slc.size";
  return std::nullopt;
}

}  // namespace fastdrain::flash
