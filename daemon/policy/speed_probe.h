// Measures a drive's unpaced speed, at little cost to those who wait for it.
//
// Each step sends at `rate` for a moment, and waits until the drive has stored those bytes:
//
//     speed = bytes / (time until they are stored - baseline flush latency)
//
// The rate doubles until two steps in a row show a saturated drive: the speed has not grown by a
// quarter, as in BBR, and the drive has fallen behind by more than its jitter can explain.
// Only one step's bytes are ever queued, however large the drive's buffer is.
#pragma once

#include "daemon/policy/sampler.h"

namespace fastdrain::policy {

struct SpeedProbe {
  struct Plan {
    Duration step_time;
    Duration chunk_time;
    Bytes least_chunk;
    bool by_flush;         // only a flush shows that bytes are stored
    bool absorbs = false;  // a buffer or a token bucket takes bursts, until writes slow down
  };
  static constexpr double kGain = 1.25;
  static constexpr Duration kMostJitter = 30ms;  // of a flush; and hardly ever twice its baseline

  BytesPerSecond rate{};
  BytesPerSecond speed{};  // of the latest step, or the better of the last two
  BytesPerSecond best{};
  int saturated_steps = 0;
  Duration quickest = Duration::max();  // of the steps' flushes
  Totals step{};
  Instant active{};
  Instant sent{};  // set while the step waits for a flush

  [[nodiscard]] bool done() const { return saturated_steps > 1; }

  Decision update(const Params& params, const Plan& plan, const Sampler& drive) {
    const bool waits = sent != Instant{};
    // A step begins again if the flood pauses. The gap between two bursts of io.max is no pause.
    if (drive.seen.pacer.backlogged || drive.writes_queue(params) ||
        drive.tick.throughput() * 8 >= rate)
      active = drive.seen.now;
    const bool rests = drive.seen.now - active > drive.seen.pacer.lump;
    // It begins with its first chunk, which may have had to wait for the last step's to be paid
    // for.
    if (!waits && step.paced == Bytes{}) step = {};
    step = (rests || drive.tick.span > params.slow_look) && !waits ? Totals{} : step + drive.tick;
    const bool all_sent =
        !waits && step.span >= plan.step_time && step.written >= plan.least_chunk * 4;
    if (waits && drive.last_flush.issued >= sent) {
      const Duration storing = drive.last_flush.done - sent;
      const Duration delay = std::max<Duration>(storing - drive.idle_flushes.quantile(0.25), 0s);
      quickest = std::min(quickest, storing);
      const Duration baseline = drive.flush_baseline() > 0s ? drive.flush_baseline() : quickest;
      end_step((step.written - drive.unflushed()) / (step.span - (drive.seen.now - sent) + delay),
               storing > baseline + std::min(2 * baseline, kMostJitter) + params.look / 2);
      // A second step is to rule out a stall, which would have been slower than the step before.
      if (speed * kGain > best && drive.idle_flushes.samples.size() >= 16) saturated_steps *= 2;
    } else if (all_sent ? !plan.by_flush : step.span > params.memory) {
      const bool absorbed = plan.absorbs && !drive.met_queue(params, step.writes.mean());
      if (plan.absorbs) speed = {};  // part of the step before may have been absorbed
      end_step(step.throughput(), step.throughput() * kGain < rate && !absorbed);
    } else if (all_sent) {
      sent = drive.seen.now;
    }
    const auto chunk_at = [&](BytesPerSecond sending) {
      return chunk_for(sending * plan.chunk_time, plan.least_chunk, params.whole_chunk);
    };
    // The window grows with the rate, since it may be what holds the flood back. The chunk follows
    // the speed, since on a volume another member may keep the flood far below `rate`.
    const Bytes chunk = chunk_at(best.value > 0 ? std::min(rate, best * 4) : rate);
    return {.pace = Pace{sent == Instant{} ? rate : params.least_rate, chunk,
                         drive.window(params, speed, chunk_at(rate))},
            .flush = sent != Instant{}};
  }

  void end_step(BytesPerSecond measured, bool behind) {
    // No flush is slow if the window holds the flood back, or another member of its volume does.
    // Then only the bytes that were really taken count.
    const bool held_back = !behind && measured * 16 < rate;
    if (held_back) measured = step.throughput();
    saturated_steps = (behind || held_back) && measured <= best * kGain ? saturated_steps + 1 : 0;
    *this = {rate * (saturated_steps > 0 ? 1 : 2),
             saturated_steps > 1 ? std::max(speed, measured) : measured,
             std::max(best, measured),
             saturated_steps,
             quickest,
             {},
             active};
  }
};

}  // namespace fastdrain::policy
