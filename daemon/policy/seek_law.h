// For a hard disk, where every change of stream costs a seek. Bulk data goes in long runs:
//
//     run  = speed * 24 ms, and up to twice that as commits keep the head away
//     rate = (2 * run - unflushed bytes) / settle time, in chunks of about a run from one stream
//
// One run is being flushed while the next waits in the cache, so the head never stops, and a commit
// waits for two runs at most. That holds whatever the disk's speed is at the moment.
#pragma once

#include "daemon/policy/sampler.h"

namespace fastdrain::policy {

struct SeekLaw {
  struct Tuning {
    Duration run_time = 24ms;  // about a seek away and back
    Duration stretch = 250ms;  // ten runs, since a flush may store part of the next
  };

  BytesPerSecond speed{};
  Sample stored{};
  double busy = 0;  // the share of recent flushes that were for a commit

  Decision update(const Params& params, const Tuning& own, const Sampler& drive) {
    const bool waited = drive.tick.waits.count > 0;
    if (drive.flush || waited) busy += ((waited ? 1 : 0) - busy) / 16;
    // Only the quickest stretches show how fast the disk streams; the others include seeks.
    if (const auto& more = drive.seen.write_cache ? drive.flush : drive.writes)
      stored = {.bytes = stored.bytes + more->bytes, .span = stored.span + more->span};
    if (stored.span >= own.stretch) speed = std::max(speed, std::exchange(stored, {}).rate());
    const Bytes run = speed * scaled(own.run_time, 1 + busy * busy);
    const Bytes chunk = chunk_for(run, params.operation, params.whole_chunk);
    return {.pace = Pace{(run * 2 - drive.unflushed()) / params.settle_time, chunk, chunk * 2},
            .flush = drive.unflushed() >= run};
  }
};

}  // namespace fastdrain::policy
