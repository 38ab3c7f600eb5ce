// For a hard disk, where every change of stream costs a seek. Bulk data goes in long runs:
//
//     run  = speed * 30 ms, and up to twice that as commits keep the head away
//     rate = (2 * run - unflushed bytes) / settle time, in chunks of about a run from one stream
//
// One run is being flushed while the next waits in the cache, so the head never stops, and a commit
// waits for two runs at most. That holds whatever the disk's speed is at the moment.
#pragma once

#include "daemon/policy/sampler.h"

namespace fastdrain::policy {

struct SeekLaw {
  struct Tuning {
    Duration run_time = 30ms;  // a little more than a seek away and back
  };

  BytesPerSecond speed{};
  double busy = 0;  // the share of recent flushes that were for a commit

  Decision update(const Params& params, const Tuning& own, const Sampler& drive,
                  BytesPerSecond throughput) {
    const bool waited = drive.tick.waits.count > 0;
    if (drive.flush || waited) busy += ((waited ? 1 : 0) - busy) / 16;
    speed = std::max(speed, throughput);
    const Bytes run = speed * scaled(own.run_time, 1 + busy * busy);
    const Bytes chunk = chunk_for(run, params.operation, params.whole_chunk);
    return {.pace = Pace{(run * 2 - drive.unflushed()) / params.settle_time, chunk, chunk * 2},
            .flush = drive.unflushed() >= run};
  }
};

}  // namespace fastdrain::policy
