// The numbers that the control loop is tuned by. Sizes are times multiplied by the learned rate,
// so nothing here belongs to one drive.
#pragma once

#include "fastdrain/units.h"

namespace fastdrain::policy {

struct Params {
  // While bulk data flows: about one flash program, the least time in which a drive shows anything.
  Duration look = 5ms;
  // Otherwise, and between flushes of our own. A rate that is 2 % off piles up 2 ms in this time.
  Duration slow_look = 100ms;
  // Longer than the rest after which the module reports a new drain, so that none goes unseen.
  Duration linger = 250ms;
  // Longer than a buffer can absorb a flood, so an average over it is nearly all drain.
  Duration long_memory = 1s;

  // Slower than any drive worth pacing, so that the first guess overflows none.
  BytesPerSecond first_rate = 8_MBps;
  // Keeps the loop alive on a drive that has stopped.
  BytesPerSecond least_rate{250e3};

  // A piece arrives whole, so a commit can find it queued. It is the power of two below this time.
  Duration piece_time = 1400us;
  // Smaller ones cost much CPU for their bytes; larger ones are split by the kernel anyway.
  Bytes least_piece = 32_KiB;
  Bytes largest_piece = 16_MiB;

  // The queue to aim for, as a share of a flush's own time. A commit that arrives during another
  // waits for two flushes, and that has to stay within twice its time alone.
  double queue_share = 0.25;
  // On fast flash, timers and interrupts jitter by more than that.
  Duration least_queue = 1ms;
  // About a seek away and back. A flush's time under load includes our own pieces, so an aim that
  // followed it without bound would feed on itself.
  Duration longest_queue = 16ms;
  // A flush is late when its delay is more than this and than its own time: no jitter does that.
  Duration least_late = 5ms;
  // A queue error is worked off over this time. Two looks or more keep the loop from ringing.
  Duration settle_time = 12ms;
  // The bounds of the flood's share of the drain rate from one look to the next.
  double least_share = 1.0 / 32;
  double greatest_share = 1.25;
  // Commits need a gap after a lump. A cgroup limit holds requests that the journal may be waiting
  // for, so it must not go as low.
  double least_lumpy_share = 0.5;
  double greatest_lumpy_share = 0.97;

  // One flush is a noisy witness: it moves the queue halfway, and the rate by less, which leaves
  // the filter a little overdamped. Flushes closer than the span would blow their noise up.
  double queue_gain = 0.5;
  double rate_gain = 0.12;
  Duration least_span = 30ms;
  // The rate grows from the third clear flush in a row, which chance rarely gives near saturation.
  // The gain doubles with each further one, up to that of the greatest share.
  int clear_run = 3;
  double first_growth = 0.02;

  // Clearly below a rate: what we listen at, what counts as a drop, and as not using a permission.
  double well_below = 0.75;
  // Flushes that give a mean to within a third of their spread.
  size_t listened_flushes = 8;

  // Throughput is compared over rounds this long, or of so many flushes if those take longer, so
  // that one flush more or less is only half of what is worthwhile.
  Duration round = 400ms;
  int round_flushes = 20;
  // Listening costs about 1 % of the throughput at this spacing.
  int rounds_to_listen = 16;
  // What coarser pacing has to gain to be worth its latency. More than a round's noise.
  double worthwhile = 1.1;
  // At 64 times the finest grain, a commit waits about as long as without pacing.
  int coarsest = 64;
  // How long a drive is left alone when no grain gives the flood its floor.
  Duration yield_time = 30s;
  // A disk stays a disk, so RUNS listens again only rarely, in case it was flash after all.
  Duration runs_time = 2min;
  // The most rounds between two trials of a kind: a hundred seconds, in which their cost vanishes.
  int most_rounds_between_trials = 256;
  // After a trial that brought nothing, the next waits so many times as long. A wider queue costs
  // commits their time, and a finer grain only costs the flood a little.
  int wider_backoff = 8;
  int coarser_backoff = 8;
  int finer_backoff = 4;

  // Longer than the backlog from before pacing, or a journal's burst, can last. What holds for this
  // long is the drive's own doing.
  Duration lasting = 3s;
  // Our own flushes come once in so many of their times, and twice as often while they are the
  // only witness of a change. So they take an eighth of the drive's time.
  int flush_spacing = 8;
  // Under a window, the rate may be so many times the throughput: enough to stay out of the
  // window's way when the drive speeds up.
  double rate_above_window = 4;
  // A disk's head is away for at most so many of the longest queue. More is a stall, not a seek.
  int most_seeks_away = 4;
  // No disk streams more slowly than this, so a lower peak only means that no flood has tried.
  BytesPerSecond least_streaming = 64_MBps;
  // A lump passes whole at any rate, so a low first guess would spare nobody. It would only hold
  // back, for a second at a time, requests that the journal may be waiting for.
  BytesPerSecond first_lumpy_rate = 32_MBps;
  // The writes of a lump that finds no queue wait for half of it, on average. An eighth more is
  // noise.
  double clear_lump_wait = 0.625;
};

inline constexpr Params kParams;

// Moves `average` towards `sample` as a first-order filter with time constant `memory` would.
inline BytesPerSecond smoothed(BytesPerSecond average, BytesPerSecond sample, Duration span,
                               Duration memory) {
  return average + (sample - average) * (to_seconds(span) / to_seconds(span + memory));
}

}  // namespace fastdrain::policy
