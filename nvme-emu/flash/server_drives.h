// Data-centre drives, fitted to their latency under load. docs/lab/drives.md has the method.
#pragma once

#include "nvme-emu/flash/spec.h"

namespace fastdrain::flash {

// Under random writes of 4 KiB, such drives take a fifth of their rated speed.
inline constexpr double kServerAmplification = 5;

struct ServerDrive {
  const char* name;
  const char* product;  // as SSD-iq's table has it
  int gigabytes;
  BytesPerSecond link;
  // The medians of the lightest loads, less the time on the buses.
  Duration read;
  Duration command_overhead;

  // The rest is fitted. The dies are those that give the rate and the reads' wait for a program,
  // and not those in the product.
  BytesPerSecond random_rate;
  int dies;
  Bytes buffer;
  Duration slice;
  double command_sigma;
  int write_slots;

  [[nodiscard]] DriveSpec spec() const;
};

std::span<const ServerDrive> server_drives();

// No drive's maker gives a time for TRIM. It is assumed: 0.5 ms, and 50 ms for each GB.
void assume_trim_cost(ControllerSpec& controller);

}  // namespace fastdrain::flash
