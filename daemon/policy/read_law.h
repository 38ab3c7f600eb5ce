// For floods of reads and of discards. Neither fills a buffer, so they need no rate.
//
// Large reads get a window of twice the bandwidth-delay product, as in BBR. That keeps the drive
// busy, and a request that passes them waits for about one read:
//
//     window = throughput * (baseline + max(baseline, wake-up))
//
// The throughput is over the time for which reads were in flight. A window that holds the drive
// back therefore doubles with each round. The baseline is the mean latency of one round in 16, in
// which the window is just below the product, so that no queue stands.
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
  Duration latency{};  // the sum over the pieces
  Duration busy{};     // for which any was in flight
  int64_t waits = 0;   // for room in the window

  Reads operator+(const Reads& more) const {
    return {pieces + more.pieces, bytes + more.bytes, latency + more.latency, busy + more.busy,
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
    Bytes chunk = kParams.operation;
    Bytes window{};  // with none, reads go one at a time
  };

  // `tick` is what happened since the last call.
  Limit update(const ReadConditions& seen, const Reads& tick) {
    if (tick.waits > 0) last_wait_ = seen.now;
    if (tick.waits > 0 || (seen.seeks && tick.pieces > 0)) busy_until_ = seen.now + kParams.linger;
    if (seen.seeks && seen.commit_waits) return {limit_.chunk, {}};
    if (last_wait_ < seen.now - kParams.linger) {
      round_ = {};
      return limit_;
    }
    // Reads that were sent under a larger window still show its queue.
    if (draining_ > Bytes{}) {
      draining_ -= tick.bytes;
    } else {
      round_ = round_ + tick;
    }
    if (round_.pieces >= kLeastPieces && round_.bytes >= limit_.window * 4) end_round();
    return limit_;
  }

  // Whether the limit may have to change by the next tick.
  [[nodiscard]] bool busy(Instant now) const { return now < busy_until_; }

 private:
  static constexpr int kLeastPieces = 16;
  static constexpr int kRoundsPerProbe = 16;
  // Of the product. A drive without a sharp knee then keeps about this share of its best.
  static constexpr double kProbeShare = 7.0 / 8;
  static constexpr double kUnchanged = 0.97;

  void end_round() {
    const Reads round = std::exchange(round_, {});
    const BytesPerSecond throughput = round.bytes / std::max<Duration>(round.busy, 1us);
    const BytesPerSecond before = std::exchange(throughput_, throughput);
    const Duration mean = round.latency / round.pieces;
    const Bytes piece{round.bytes.count / round.pieces};
    const bool probed = rounds_to_probe_ == 0;
    // A probe that has cost no throughput has not removed the queue.
    const bool queued = probed && limit_.window > Bytes{} && throughput > before * kUnchanged;
    if (probed || mean < baseline_) baseline_ = mean;
    if (!queued) rounds_to_probe_ = probed ? kRoundsPerProbe - 1 : rounds_to_probe_ - 1;

    // The piece that oversteps a window still enters it.
    Bytes window = throughput * scaled(baseline_, queued ? 0.5 : kProbeShare) - piece;
    if (rounds_to_probe_ > 0) {
      window = std::max(throughput * (baseline_ + std::max(baseline_, kParams.wake_up)),
                        Bytes{piece.count * 3 / 2});
    } else {
      draining_ = limit_.window;
    }
    limit_.window = std::max(window, {});
    if (probed)
      limit_.chunk =
          chunk_for(before * (kParams.wake_up / 4), kParams.operation, kParams.whole_chunk);
  }

  Limit limit_;
  BytesPerSecond throughput_;
  Duration baseline_{};
  Reads round_;
  int rounds_to_probe_ = 0;
  Bytes draining_;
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
