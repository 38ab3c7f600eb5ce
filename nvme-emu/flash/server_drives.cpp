#include "nvme-emu/flash/server_drives.h"

namespace fastdrain::flash {

void assume_trim_cost(ControllerSpec& controller) {
  controller.trim_overhead = 500us;
  controller.trim_rate = 20'000_MBps;
}

DriveSpec ServerDrive::spec() const {
  DriveSpec spec;
  spec.name = name;
  spec.origin = fmt::format("{}, fitted to SSD-iq", product);
  spec.channels = dies;
  spec.dies_per_channel = 1;
  spec.planes = 4;
  spec.page = 16_KiB;
  spec.wordlines_per_block = 256;
  spec.capacity = Bytes{1'000'000'000} * gigabytes;
  spec.lsb_only_limit = spec.capacity / 16;
  spec.buffer = std::max(buffer, spec.program_unit() * dies);
  spec.volatile_cache = false;
  spec.channel_rate = 1600_MBps;
  spec.link_rate = link;
  spec.command_overhead = command_overhead;
  spec.erase = 3500us;
  spec.erase_suspend = true;
  spec.upkeep = {.random_amplification = kServerAmplification, .slice = slice};
  spec.controller = {.command_sigma = command_sigma, .write_slots = write_slots};
  assume_trim_cost(spec.controller);
  spec.read.assign(spec.bits_per_cell, read);
  spec.program.assign(spec.bits_per_cell,
                      program_time_for(spec, random_rate * kServerAmplification));
  return spec;
}

// The fitted values are what 'server-curves --fit' prints.
std::span<const ServerDrive> server_drives() {
  static constexpr std::array<ServerDrive, 3> kDrives{
      {{"server-pe8110", "SK Hynix PE8110 960 GB", 960, 7000_MBps, 43us, 9500ns,  //
        346_MBps, 10, 7360_KiB, 0us, 0.1, 70},
       {"server-p5520", "Solidigm D7-P5520 1.92 TB", 1920, 7000_MBps, 59us, 7500ns,  //
        513_MBps, 14, 5632_KiB, 0us, 0.84, 314},
       {"server-cm7", "Kioxia CM7-R 3.84 TB", 3840, 14'000_MBps, 62us, 7700ns,  //
        1419_MBps, 54, 3400_KiB, 9709us, 0.18, 675}}};
  return kDrives;
}

}  // namespace fastdrain::flash
