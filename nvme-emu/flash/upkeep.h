// The background work of a drive in long use: collecting garbage and saving its map.
//
// The FTL collects garbage only once the drive has been filled and aged, which takes minutes for a
// real capacity. This stands for that steady state. It takes the dies' time, and moves no page.
//
// Each program for the host leaves a debt of (amplification - 1) times its own time. If a die pays
// its debt at once, the buffer hides that until the drive saturates: latency has a knee there. If
// the debt gathers until all dies pay it together, writes wait whenever such a slice outlasts the
// buffer, and the tail grows with the load from well below saturation.
#pragma once

#include "nvme-emu/flash/spec.h"

namespace fastdrain::flash {

class Upkeep {
 public:
  explicit Upkeep(const DriveSpec& spec);

  void see_write(Bytes offset, Bytes size);
  // A die has programmed so many of the host's pages in `time`. True if a slice begins.
  bool charge(int die, Duration time, int64_t pages);
  // The die's next step, which is at most a program long so that reads get in between; or 0.
  Duration take_step(int die);

 private:
  UpkeepSpec spec_;
  Bytes largest_random_;
  double unit_pages_;
  Duration longest_step_;
  Bytes last_end_;
  int64_t random_pages_ = 0;  // that have arrived and are not yet charged
  Duration gathered_{};
  std::vector<Duration> debts_;  // by die
};

}  // namespace fastdrain::flash
