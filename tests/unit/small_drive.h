// Drives small enough that a test can overwrite them many times.
#pragma once

#include <random>

#include "nvme-emu/flash/spec.h"

namespace fastdrain::flash {

inline DriveSpec small_drive(int dies, int wordlines, int blocks_per_die, int spare_blocks) {
  DriveSpec spec;
  spec.channels = 1;
  spec.dies_per_channel = dies;
  spec.wordlines_per_block = wordlines;
  spec.capacity = spec.block() * dies * (blocks_per_die - spare_blocks);
  spec.over_provisioning = static_cast<double>(spare_blocks) / (blocks_per_die - spare_blocks);
  spec.buffer = spec.program_unit() * dies * 4;
  spec.lsb_only_limit = spec.capacity / 8;
  return spec;
}

// With any mix of features, and often with as few spare blocks as are allowed.
inline DriveSpec random_small_drive(std::mt19937_64& random) {
  const auto between = [&](int least, int most) {
    return least + static_cast<int>(random() % (most - least + 1));
  };
  DriveSpec spec = small_drive(between(1, 4), between(1, 6), 2, 1);
  spec.bits_per_cell = between(2, 4);
  spec.read.assign(spec.bits_per_cell, 50us);
  spec.program.assign(spec.bits_per_cell, 1ms);
  spec.planes = between(1, 3);
  spec.page = 4_KiB;
  spec.free_blocks = between(2, 4);
  const int data = between(4, 24);
  const int spare = spec.reserved_per_die() + std::max(between(-4, 6), 0);
  spec.capacity = spec.block() * spec.dies() * data;
  spec.over_provisioning = static_cast<double>(spare) / data;
  spec.buffer = spec.program_unit() * spec.dies() * between(1, 6);
  spec.lsb_only_limit = spec.capacity / between(4, 16);
  spec.firmware = static_cast<Firmware>(between(0, 3));
  spec.collection = static_cast<Collection>(between(0, 1));
  spec.wear_spread = between(0, 3);
  spec.program_suspend = between(0, 1) == 1;
  spec.erase_suspend = between(0, 1) == 1;
  spec.idle_after = 20ms;
  spec.slc = {.policy = static_cast<SlcPolicyKind>(between(0, 8)),
              .size = spec.capacity / between(4, 16),
              .threshold = 4_KiB * between(1, 8),
              .when_full = static_cast<WhenFull>(between(0, 1)),
              .fold_when_idle = between(0, 1) == 1};
  return spec;
}

}  // namespace fastdrain::flash
