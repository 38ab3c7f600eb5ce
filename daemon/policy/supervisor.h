// Decides by outcomes whether pacing goes on. It knows no kind of drive.
//
//     law  <-->  window  <-->  off
//
// It judges each round of flooding, and moves down after the same complaint twice in a row:
//
//     below floor:   throughput < floor * unpaced speed, as measured before those rounds and after
//     waiters held:  their typical latency > 8 * the drive's, so they may be waiting for us
//     crowded out:   under a quarter of the bytes are ours to pace
//
// It returns to the law at once if the rung above gave shorter waits and kept the floor of this
// one's throughput. Otherwise it does after `yield_time`, unless the flood is hurting nobody.
#pragma once

#include "daemon/policy/sampler.h"

namespace fastdrain::policy {

struct Supervisor {
  struct Tuning {
    Duration round = 800ms;     // two of them and two probes fit into 3 s
    double margin = 0.25;       // of the way from the floor to 1: a probe can be low by a fifth
    int held_factor = 8;        // a commit is at most a few requests to the drive
    double least_paced = 0.25;  // pacing fewer of the bytes would only starve them
    int fresh_rounds = 12;      // for so long after a probe, one low round is no reason for another
    int rounds_to_probe = 750;  // the unpaced speed is old after ten minutes of flooding
  };

  Rung rung = Rung::kLaw;
  Reason reason = Reason::kNone;  // for being on it
  BytesPerSecond unpaced{};       // 0 while it is to be measured
  int rounds_since_probe = 0;
  Reason complaint = Reason::kNone;  // about the last round
  int complaints = 0;
  Totals round{};
  Totals previous{};
  Totals above{};    // the last round on the rung above
  Duration alone{};  // the mean wait with no flood
  bool harmless = false;
  Instant moved{};

  void update(const Params& params, const Tuning& own, double floor, const Sampler& drive) {
    const Totals& tick = drive.tick;
    const bool recent = drive.seen.now - moved < params.yield_time;
    if (rung != Rung::kLaw && !recent && !harmless) return move(Rung::kLaw, Reason::kRetry, drive);
    if (rung == Rung::kLaw && !drive.flooded && tick.waits.count > 0)
      alone += (tick.waits.mean() - alone) / (alone > 0s ? 8 : 1);
    // While nothing is metered, only its bytes show a flood. A drive's own stall is not our doing.
    const bool stalled = drive.flush_age() >= params.linger && tick.written <= tick.paced * 2;
    const bool floods = rung == Rung::kLaw
                            ? drive.seen.pacer.backlogged && !stalled
                            : drive.flooded || tick.throughput() * 4 > above.throughput();
    if (floods && tick.span <= params.linger) round = round + tick;
    if (round.span < std::max(own.round, 8 * drive.seen.pacer.lump)) return;

    // One round alone may have been absorbed by a buffer.
    unpaced = std::max(unpaced, std::min(round.throughput(), previous.throughput()));
    previous = std::exchange(round, {});
    const Duration wait = previous.waits.mean();
    if (wait > 0s) harmless = wait < 2 * alone;
    if (above.waits.count > 0 && above.waits.mean() < wait &&
        above.throughput() >= previous.throughput() * with_margin(own, floor) &&
        reason != Reason::kCrowdedOut) {
      unpaced = previous.throughput();
      return move(Rung::kLaw, Reason::kPacingPaid, drive);
    }
    if (rung != Rung::kOff) judge(own, floor, drive, recent && reason == Reason::kPacingPaid);
  }

  void judge(const Tuning& own, double floor, const Sampler& drive, bool has_paid) {
    const Duration drive_time = previous.writes.mean() + previous.flushes.mean() + alone;
    const bool held = previous.waits.typical() > own.held_factor * drive_time && !has_paid;
    const bool crowded = previous.paced.real() < previous.written.real() * own.least_paced;
    const Reason found = held                 ? Reason::kWaitersHeld
                         : is_low(own, floor) ? Reason::kBelowFloor
                         : crowded            ? Reason::kCrowdedOut
                                              : Reason::kNone;
    complaints = std::exchange(complaint, found) == found ? complaints + 1 : 1;
    const bool stale = ++rounds_since_probe > own.rounds_to_probe;
    const bool doubtful = complaints > 1 || rounds_since_probe > own.fresh_rounds;
    if (stale || (found == Reason::kBelowFloor && doubtful))
      unpaced = {};
    else if (found != Reason::kNone && complaints > 1)
      step_down(drive);
  }

  void take_speed(const Tuning& own, double floor, BytesPerSecond speed, const Sampler& drive) {
    unpaced = speed;
    if (complaint != Reason::kBelowFloor || !is_low(own, floor)) complaints = 0;
    // A drive that was itself slow for a while may have recovered just before this probe.
    const bool low_since_last_probe = complaints >= std::exchange(rounds_since_probe, 0);
    if (complaints > 1 && low_since_last_probe) step_down(drive);
  }

  static double with_margin(const Tuning& own, double floor) {
    return floor + (1 - floor) * own.margin;
  }
  [[nodiscard]] bool is_low(const Tuning& own, double floor) const {
    return previous.throughput() < unpaced * with_margin(own, floor);
  }
  void step_down(const Sampler& drive) {
    const bool has_window = rung == Rung::kLaw && drive.seen.pacer.lump == 0s;
    move(has_window && complaint != Reason::kCrowdedOut ? Rung::kWindow : Rung::kOff, complaint,
         drive);
  }
  void move(Rung to, Reason why, const Sampler& drive) {
    *this = {.rung = to,
             .reason = why,
             .unpaced = unpaced,
             .above = to < rung ? previous : Totals{},
             .alone = alone,
             .moved = drive.seen.now};
  }
};

}  // namespace fastdrain::policy
