// For floods of reads and of discards. Neither fills a buffer, so they need no rate.
//
// Large reads get the least window that keeps the drive busy with a margin: half of it should just
// begin to cost throughput. That is tried for one round in 16 at least:
//
//     gain = throughput with the window / throughput with half of it
//     gain > 1.06:  window *= 1.25, or up to 2 if the last trial also raised it
//     gain < 1.02:  window *= 0.8, or 0.6 if the last trial also lowered it
//
// Trials follow one another while the window keeps moving the same way. With a sharp knee this
// ends at twice the bandwidth-delay product, as BBR does. No trial lengthens the drive's queue.
//
// Pieces are short, unless that costs throughput. Every 10 s, half their size is tried likewise:
//
//     gain > 1.04:  chunk *= 2, and try again
//     gain < 1.02:  chunk /= 2
//
// A hard disk serves reads before the writes in its cache, so any queue of them starves a commit.
// While one waits there, reads go one at a time.
#pragma once

#include "daemon/policy/params.h"
#include "daemon/policy/statistics.h"

namespace fastdrain::policy {

// What went through the read window in one tick.
struct Reads {
  int64_t pieces = 0;
  Bytes bytes{};
  int64_t waits = 0;  // for room in the window
};

struct ReadConditions {
  Instant now;
  double floor = 0;  // see Settings
  bool seeks = false;
  bool commit_waits = false;
  Latencies waits{};   // a running total: of commits, or of reads if nobody commits
  Bytes read{};        // by the drive, likewise
  Latencies reads{};   // likewise
  int64_t writes = 0;  // likewise
};

class ReadLaw {
 public:
  struct Limit {
    Bytes chunk;
    Bytes window;  // the piece that oversteps it still enters, so with none they go one at a time
  };

  // It begins with room for two reads of the size `piece`.
  explicit ReadLaw(Bytes piece = kParams.operation)
      : limit_{kParams.operation, two_pieces(piece)} {}

  // `tick` is what happened since the last call.
  Limit update(const ReadConditions& seen, const Reads& tick) {
    const Duration span = seen.now - std::exchange(updated_, seen.now);
    if (tick.waits > 0) last_wait_ = seen.now;
    if (tick.waits > 0 || (seen.seeks && tick.pieces > 0)) busy_until_ = seen.now + kParams.linger;
    const Bytes chunk = seen.seeks ? std::max(limit_.chunk, kDiskChunk) : limit_.chunk;
    if (seen.seeks && seen.commit_waits) {
      settling_ = limit_.window;
      return {chunk, {}};
    }
    if (last_wait_ < seen.now - kParams.linger || span > kParams.linger) {
      round_ = cruise_ = {};
      rounds_to_trial_ = std::max(rounds_to_trial_, 1);
    } else if (settling_ > Bytes{}) {
      settling_ -= tick.bytes;
    } else {
      round_ = {round_.pieces + tick.pieces, round_.bytes + tick.bytes, round_.span + span};
    }
    if (round_.pieces >= (tries_chunk_ ? kChunkTrialPieces : kLeastPieces) &&
        round_.bytes >= limit_.window * 4 && round_.span >= (starved_ ? 0s : kLeastTime))
      end_round(seen);
    if (rounds_to_trial_ > 0) return {chunk, limit_.window};
    return tries_chunk_ ? Limit{chunk / 2, limit_.window} : Limit{chunk, limit_.window / 2};
  }

  // Whether the limit may have to change by the next tick.
  [[nodiscard]] bool busy(Instant now) const { return now < busy_until_; }

 private:
  static constexpr int kLeastPieces = 32;       // so that one more or less is only 3 %
  static constexpr Duration kLeastTime = 30ms;  // longer than a busy CPU keeps a reader waiting
  static constexpr int kRoundsPerTrial = 16;
  static constexpr double kTooSmall = 1.06;
  static constexpr double kTooLarge = 1.02;
  static constexpr double kLeastStep = 1.25;
  static constexpr double kQuickShrink = 0.6;  // half has just proved to be enough
  static constexpr double kSlowed = 0.7;
  static constexpr Duration kChunkTime = 125us;
  static constexpr Duration kChunkTrialSpacing = 10s;  // what a request costs hardly changes
  static constexpr int kChunkTrialPieces = 3 * kLeastPieces;
  static constexpr double kCostlyRequests = 1.04;
  static constexpr Bytes kCheapChunk = 512_KiB;
  static constexpr Bytes kDiskChunk = 1_MiB;  // takes about as long as a seek
  static constexpr Bytes kLargestWindow = 1_GiB;

  struct Round {
    int64_t pieces = 0;
    Bytes bytes{};
    Duration span{};

    [[nodiscard]] BytesPerSecond throughput() const {
      return bytes / std::max<Duration>(span, 1us);
    }
  };

  void end_round(const ReadConditions& seen) {
    const Round round = std::exchange(round_, {});
    // The drive's latency may have risen, which calls for a larger window at once.
    if (rounds_to_trial_ > 1 && round.throughput() < cruise_.throughput() * kSlowed) {
      cruise_ = {};
      rounds_to_trial_ = spacing_ = 1;
      way_ = 0;
    }
    if (rounds_to_trial_ <= 1) settling_ = limit_.window;
    if (rounds_to_trial_-- > 0) {
      cruise_ = {0, cruise_.bytes + round.bytes, cruise_.span + round.span};
      return;
    }
    const BytesPerSecond throughput = std::exchange(cruise_, {}).throughput();
    const Bytes piece{round.bytes.count / round.pieces};
    if (tries_chunk_)
      end_chunk_trial(throughput, round.throughput());
    else
      end_window_trial(throughput, round.throughput(), piece, seen);
  }

  void end_window_trial(BytesPerSecond whole, BytesPerSecond half, Bytes piece,
                        const ReadConditions& seen) {
    const double step = step_after_trial(whole, half);
    const Bytes chunk = chunk_at(whole);
    const bool cuts = piece * 4 > limit_.chunk * 3;
    const Bytes least = two_pieces(cuts ? chunk : piece);
    const Bytes window{std::llround(limit_.window.real() * step)};
    rounds_to_trial_ = step < 1 && window > least ? 1 : spacing_;
    limit_ = {chunk, std::clamp(window, least, kLargestWindow)};
    tries_chunk_ = cuts && !seen.seeks && rounds_to_trial_ > 1 && seen.now >= next_chunk_trial_;
    if (!tries_chunk_) return;
    rounds_to_trial_ = 1;
    next_chunk_trial_ = seen.now + kChunkTrialSpacing;
  }

  void end_chunk_trial(BytesPerSecond whole, BytesPerSecond half) {
    const double gain = whole / half;
    tries_chunk_ = gain > kCostlyRequests && limit_.chunk < kParams.whole_chunk;
    if (tries_chunk_) worthwhile_chunk_ = limit_.chunk * 2;
    if (gain < kTooLarge) worthwhile_chunk_ = limit_.chunk / 2;
    const Bytes chunk = chunk_at(whole);
    limit_ = {chunk, std::max(limit_.window, two_pieces(chunk))};
    rounds_to_trial_ = tries_chunk_ ? 1 : spacing_;
  }

  // Takes the throughputs with the whole window and with half. Returns a factor for the window.
  double step_after_trial(BytesPerSecond whole, BytesPerSecond half) {
    const double gain = whole / half;
    // No window explains this. A token bucket has run dry, whose burst the window had grown with.
    const BytesPerSecond before = way_ > 0 && spacing_ == 1 ? std::max(whole, last_whole_) : whole;
    const double kept = std::min(whole, half * 2) / before;
    const int way = kept < kSlowed || gain < kTooLarge ? -1 : gain > kTooSmall ? 1 : 0;
    const int last_way = std::exchange(way_, way);
    last_whole_ = whole;
    starved_ = way > 0 && last_way > 0 && gain > kLeastStep;
    // A trial that chance has spoiled must not leave the window too small for long.
    spacing_ = way > 0 && last_way >= 0 ? 1 : std::min(spacing_ * 2, kRoundsPerTrial - 1);
    if (kept < kSlowed) return kept;
    if (way == 0 || way != last_way) return std::pow(kLeastStep, way);
    return way > 0 ? std::clamp(gain * gain, kLeastStep, 2.0) : kQuickShrink;
  }

  // A piece should be short, but worth the CPU time that its request takes.
  [[nodiscard]] Bytes chunk_at(BytesPerSecond throughput) const {
    const Bytes least = chunk_for(throughput * (4 * kChunkTime), kParams.operation, kCheapChunk);
    return chunk_for(throughput * kChunkTime, std::max(least, worthwhile_chunk_),
                     kParams.whole_chunk);
  }

  // The window for two, half of which is for one.
  static Bytes two_pieces(Bytes piece) { return Bytes{piece.count * 3 / 2}; }

  Limit limit_;
  bool tries_chunk_ = false;  // in the next trial, and not the window
  Bytes worthwhile_chunk_;    // the least, as those trials found it
  Instant next_chunk_trial_;
  Round round_;
  Round cruise_;         // those with the whole window, since the last trial
  bool starved_ = true;  // the window is so far too small that short rounds will show it
  int rounds_to_trial_ = 1;
  BytesPerSecond last_whole_;
  int spacing_ = 1;
  int way_ = 1;     // of the window's latest step
  Bytes settling_;  // still to complete under the window before this one
  Instant updated_;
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
