// The constants that several parts of the control loop share. Each law has its own beside it.
#pragma once

#include "fastdrain/units.h"

namespace fastdrain::policy {

struct Params {
  Duration look = 5ms;          // the tick during a flood: about one flash program
  Duration slow_look = 100ms;   // the tick during other writes
  Duration linger = 250ms;      // a flood has ended after this; the module reports the next one
  Duration memory = 1s;         // of the throughput; longer than a buffer can absorb a flood
  Duration settle_time = 12ms;  // to work off a known error; over two ticks, or the loop rings
  Duration wake_up = 250us;     // from a completion until the module has sent the next chunk
  Duration free_flush = 250us;  // no flash program is as quick as this
  Duration yield_time = 30s;    // on a lower rung, before the law is tried again

  BytesPerSecond first_rate = 32_MBps;  // one tick of it harms no drive
  BytesPerSecond least_rate{250e3};     // keeps the loop alive on a drive that has stopped
  double brake = 1.0 / 16;              // of the rate, while the queue is known to be long

  Bytes least_chunk = 32_KiB;  // smaller ones cost much CPU for their bytes
  Bytes operation = 256_KiB;   // the most that a cloud volume counts as one request
  Bytes whole_chunk = 4_MiB;   // as large as the kernel's own requests
};

inline constexpr Params kParams;

}  // namespace fastdrain::policy
