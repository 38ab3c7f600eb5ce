// For a drive with the hint protocol, which reports its drain rate and the bytes queued in it:
//
//     rate = drain rate + (drain rate * target - queued) / settle time
#pragma once

#include "daemon/policy/sampler.h"

namespace fastdrain::policy {

inline Decision hint_law(const Params& params, Duration target, const BufferState& buffer,
                         const Sampler& drive) {
  const BytesPerSecond drain = buffer.drain_rate;
  const BytesPerSecond rate =
      drain + (drain * target - buffer.queued) / std::max(params.settle_time, 2 * target);
  const Bytes chunk = chunk_for(drain * 1ms, params.least_chunk, 1_MiB);
  return {.pace = Pace{std::max(rate, drain * params.brake), chunk,
                       drive.window(params, drain, chunk)}};
}

}  // namespace fastdrain::policy
