// For a hard disk, where every change of stream costs a seek. Bulk data goes in long runs:
//
//     run  = speed * 24 ms * (1 + away),  away = 0 to 2 as commits or other streams take the head
//     rate = (2 * run - unflushed bytes) / settle time
//
// One run is being flushed while the next waits in the cache, so the head never stops, and a commit
// waits for two runs at most. That holds whatever the disk's speed is at the moment.
#pragma once

#include "daemon/policy/sampler.h"

namespace fastdrain::policy {

struct SeekLaw {
  struct Tuning {
    Duration run_time = 24ms;    // about a seek away and back
    Duration rise_time = 100ms;  // of `speed`: a few runs
    Duration fall_time = 8s;     // slow, but a run that only seemed quick must be forgotten
  };

  BytesPerSecond speed{};
  double busy = 0;  // the share of recent flushes that were for a commit

  Decision update(const Params& params, const Tuning& own, const Sampler& drive) {
    const bool waited = drive.tick.waits.count > 0;
    if (drive.flush || waited) busy += ((waited ? 1 : 0) - busy) / 16;
    // Only the quickest runs show how fast the disk streams; the others include seeks.
    if (const auto& stored = drive.seen.write_cache ? drive.flush : drive.writes)
      speed = smoothed(speed, stored->rate(), stored->span,
                       stored->rate() > speed ? own.rise_time : own.fall_time);
    const bool several = drive.seen.streams > 1;
    const double away = std::max(2 * std::pow(busy, 4), several ? 0.25 : 0);
    const Bytes run = speed * scaled(own.run_time, 1 + away);
    // Streams take turns by the chunk. A lone one gets small chunks, which keep closer to the rate.
    const Bytes chunk = chunk_for(several ? run : Bytes{}, params.operation, params.whole_chunk);
    return {.pace = Pace{(run * 2 - drive.unflushed()) / params.settle_time, chunk,
                         drive.window(params, speed, chunk)},
            .flush = drive.unflushed() >= run};
  }
};

}  // namespace fastdrain::policy
