// For floods of reads and of discards. Neither fills a buffer, so they need no rate.
//
// Large reads get the least window that keeps the drive busy with a margin: half of it should just
// begin to cost throughput. That is tried for one round in 16:
//
//     gain = throughput with the window / throughput with half of it
//     gain > 1.06:  window *= gain^2, by a quarter at least and twice at most
//     gain < 1.02:  window *= 0.8
//
// The next trial follows at once while the window keeps moving the same way. With a sharp knee this
// ends at twice the bandwidth-delay product, as BBR does. No trial lengthens the drive's queue.
//
// A hard disk serves reads before the writes in its cache, so any queue of them starves a commit.
// While one waits there, reads go one at a time.
#pragma once

#include "daemon/policy/params.h"
#include "daemon/policy/statistics.h"

namespace fastdrain::policy {

// What went through the read window. A running total, or the difference of two.
struct Reads {
  int64_t pieces = 0;
  Bytes bytes{};
  Duration busy{};     // for which any was in flight
  int64_t waits = 0;   // for room in the window

  Reads operator+(const Reads& more) const {
    return {pieces + more.pieces, bytes + more.bytes, busy + more.busy,
            waits + more.waits};
  }
};

struct ReadConditions {
  Instant now;
  double floor = 0;  // see Settings
  bool seeks = false;
  bool commit_waits = false;
};

class ReadLaw {
 public:
  struct Limit {
    Bytes chunk;
    Bytes window;  // the piece that oversteps it still enters, so with none they go one at a time
  };

  // `tick` is what happened since the last call.
  Limit update(const ReadConditions& seen, const Reads& tick) {
    if (tick.waits > 0) last_wait_ = seen.now;
    if (tick.waits > 0 || (seen.seeks && tick.pieces > 0)) busy_until_ = seen.now + kParams.linger;
    if (seen.seeks && seen.commit_waits) {
      settling_ = limit_.window;
      return {limit_.chunk, {}};
    }
    if (last_wait_ < seen.now - kParams.linger) {
      round_ = {};
      rounds_to_trial_ = std::max(rounds_to_trial_, 1);
    } else if (settling_ > Bytes{}) {
      settling_ -= tick.bytes;
    } else {
      round_ = round_ + tick;
    }
    if (round_.pieces >= kLeastPieces && round_.bytes >= limit_.window * 4) end_round();
    return {limit_.chunk, rounds_to_trial_ == 0 ? limit_.window / 2 : limit_.window};
  }

  // Whether the limit may have to change by the next tick.
  [[nodiscard]] bool busy(Instant now) const { return now < busy_until_; }

 private:
  static constexpr int kLeastPieces = 32;  // so that one more or less is only 3 %
  static constexpr int kRoundsPerTrial = 16;
  static constexpr double kTooSmall = 1.06;
  static constexpr double kTooLarge = 1.02;
  static constexpr double kLeastStep = 1.25;
  // Shorter pieces would cost more for each request than their bytes do.
  static constexpr Duration kChunkTime = 500us;
  static constexpr Bytes kLargestWindow = 1_GiB;

  void end_round() {
    const Reads round = std::exchange(round_, {});
    const BytesPerSecond throughput = round.bytes / std::max<Duration>(round.busy, 1us);
    if (rounds_to_trial_ <= 1) settling_ = limit_.window;
    if (rounds_to_trial_-- > 0) {
      throughput_ = throughput;
      return;
    }
    const double gain = throughput_ / throughput;
    const int way = gain > kTooSmall ? 1 : gain < kTooLarge ? -1 : 0;
    const double step = way > 0 ? std::clamp(gain * gain, kLeastStep, 2.0) : std::pow(kLeastStep, way);
    const Bytes least{round.bytes.count / round.pieces * 3 / 2};  // two pieces
    const Bytes window{std::llround(limit_.window.real() * step)};
    const bool goes_on = way != 0 && way != -std::exchange(way_, way) && window > least;
    rounds_to_trial_ = goes_on ? 1 : kRoundsPerTrial - 1;
    limit_ = {chunk_for(throughput_ * kChunkTime, kParams.operation, kParams.whole_chunk),
              std::clamp(window, least, kLargestWindow)};
  }

  Limit limit_{kParams.operation, kParams.operation};
  BytesPerSecond throughput_;  // in the latest round with the whole window
  Reads round_;
  int rounds_to_trial_ = 1;
  int way_ = 0;     // of the window's latest step
  Bytes settling_;  // still to complete under the window before this one
  Instant last_wait_ = Instant::min();
  Instant busy_until_;
};

// Discards may keep the drive busy for `length` at a time, and then leave it alone for `gap` times
// as long. The module sizes them to fit.
struct Bursts {
  Duration length = 4ms;  // about one flush
  double gap = 0;

  // Cutting discards up costs another fifth of their speed at most.
  static Bursts for_floor(double floor) { return {.gap = std::clamp(0.8 / floor - 1, 0.0, 0.6)}; }
};

}  // namespace fastdrain::policy
