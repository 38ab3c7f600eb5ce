#include "daemon/policy/flush_estimator.h"

#include <utility>

namespace fastdrain::policy {
namespace {

// A commit that arrives during another waits for two flushes. At 1.2 times the unloaded latency
// each, that and the jitter stay within three times.
constexpr double kAllowedShare = 0.2;
// On fast flash, timers and interrupts jitter by more than that share.
constexpr Duration kLeastAllowedDelay = 1ms;
// A flush is very late when its delay is more than jitter could explain.
constexpr Duration kLeastVeryLate = 5ms;

// One flush is a noisy witness: it moves the queue halfway, and the rate by less, which leaves the
// filter a little overdamped.
constexpr double kQueueGain = 0.5;
constexpr double kRateGain = 0.12;
// An error is spread over at least this long, or close flushes would blow their noise up.
constexpr Duration kShortestSpan = 30ms;

// Growth starts on the third clear flush in a row, which chance rarely gives near saturation, and
// doubles with each further one. The cap bounds the overshoot that ends it.
constexpr int kClearRunToProbe = 3;
constexpr double kFirstProbeGain = 0.02;
constexpr double kLargestProbeGain = 0.4;
// Overshoot piles up until the next flush, so probes shrink when flushes are rarer than this.
constexpr Duration kFullProbeSpan = 100ms;
// We were held back by the rate, not by lack of data, if we sent this share of it.
constexpr double kSaturatedShare = 0.75;

// A lump passes whole at any rate, so a lower first guess would spare nobody. It would only hold
// back, for a second at a time, requests that the journal may be waiting for.
constexpr BytesPerSecond kFirstLumpyRate = 32_MBps;
// Longer than the gap between two lumps of a cgroup limit.
constexpr Duration kLumpsGone = 500ms;

// A single stall, such as garbage collection, says little about the rate that follows.
constexpr double kDeepestCut = 1.0 / 8;
constexpr BytesPerSecond kLeastRate = 1_MBps;
constexpr BytesPerSecond kGreatestRate = 100'000_MBps;

// Larger than a commit, and smaller than the burst of an unpaced flusher.
constexpr Bytes kLargestCommit = 512_KiB;
constexpr size_t kEnoughUnloadedSamples = 8;
constexpr Duration kUnloadedLifetime = 60s;
// When the rate has fallen to this share of its peak, the drive's own latency may have risen, as
// when an SLC cache runs out. Mistaken for a queue, that would drive the rate down without end.
constexpr double kFallToDoubt = 0.75;

}  // namespace

void FlushEstimator::set_rate(BytesPerSecond rate) {
  rate_ = std::clamp(rate, kLeastRate, kGreatestRate);
}

Duration FlushEstimator::unloaded_latency() const {
  if (unloaded_.count() > 0) return unloaded_.value();
  return fastest_ == Duration::max() ? Duration{} : std::min<Duration>(fastest_, 10ms);
}

Duration FlushEstimator::allowed_delay() const {
  const Duration least =
      std::max(scaled(unloaded_latency(), kAllowedShare), kLeastAllowedDelay) + overhang_;
  if (!latency_target_) return least;
  return std::max(*latency_target_ - unloaded_latency(), least / 2);
}

bool FlushEstimator::wants_rest(Instant now) const {
  return unloaded_.count() < kEnoughUnloadedSamples || now - last_unloaded_ > kUnloadedLifetime ||
         rate_ < peak_ * kFallToDoubt;
}

// A flush that is still running already proves a queue at least as long as its delay so far.
Bytes FlushEstimator::queued(const Observation& now) const {
  if (!now.flush_pending_since) return queued_;
  const Duration delay = now.now - *now.flush_pending_since - unloaded_latency();
  return std::max(queued_, rate_ * std::min<Duration>(delay, 60s));
}

void FlushEstimator::update(const Observation& last, const Observation& now, bool resting) {
  queued_ = std::max(queued_ + (now.written - last.written) - rate_ * (now.now - last.now), {});
  if (now.pacer.lump > 0s && lump_ == 0s) rate_ = std::max(rate_, kFirstLumpyRate);
  lump_ = now.pacer.lump;
  peak_ = resting ? rate_ : std::max(peak_, rate_);
  if (now.pacer.metered > Bytes{}) last_metered_ = now.now;
  if (last.written - previous_.written_before < rate_ * 1ms) {
    busy_since_ = std::max(busy_since_, last.now);
  }

  const FlushSample* newest = nullptr;
  FlushSample before_newest = previous_;
  const FlushSample first = previous_;
  for (const FlushSample& flush : now.flushes) {
    // Several queues may flush at once; one that another overtook adds nothing.
    if (flush.done <= previous_.done || flush.written_before < previous_.written_before) continue;
    learn_unloaded_latency(flush, resting);
    before_newest = std::exchange(previous_, flush);
    newest = &flush;
  }
  if (newest == nullptr) return;

  // One correction for each look, so that the gains hold at any commit rate.
  previous_ = now.now - last.now > kFullProbeSpan ? before_newest : first;
  busy_since_ = std::clamp(busy_since_, previous_.done, std::max(previous_.done, newest->issued));
  correct(*newest, now);
  previous_ = *newest;
  busy_since_ = newest->done;
}

void FlushEstimator::learn_unloaded_latency(const FlushSample& flush, bool resting) {
  fastest_ = std::min(fastest_, flush.latency());
  const Bytes covered = flush.written_before - previous_.written_before;
  // The first flush that we see also covers whatever was written before we looked.
  if (previous_.done == Instant{}) return;
  const bool alone = last_metered_ < previous_.issued && covered <= kLargestCommit;
  const bool rested = resting && covered <= std::max(kLargestCommit, rate_ * 2ms);
  if (covered > Bytes{} && (alone || rested)) {
    unloaded_.add(flush.latency());
    last_unloaded_ = flush.done;
  }
}

void FlushEstimator::correct(const FlushSample& flush, const Observation& now) {
  const Duration delay = std::max(flush.latency() - unloaded_latency(), Duration{});
  const Bytes covered = flush.written_before - previous_.written_before;
  const Bytes since = now.written - flush.written_before;
  const auto seen = [&] {
    return std::max(rate_ * (delay - (now.now - flush.issued)) + since, Bytes{});
  };

  if (delay > allowed_delay() + std::max(unloaded_latency(), kLeastVeryLate)) {
    const BytesPerSecond measured = covered / (flush.done - busy_since_);
    set_rate(std::max(lump_ > 0s ? median_with(measured) : measured, rate_ * kDeepestCut));
    last_very_late_ = flush.done;
    queued_ = seen();
    clear_run_ = 0;
    return;
  }

  const Bytes error = seen() - queued_;
  const Duration span = std::max({flush.issued - previous_.issued, kShortestSpan, 5 * lump_});
  const double change = std::clamp(kRateGain * (error / span / rate_), -kLargestProbeGain, 0.5);
  queued_ = std::min(queued_ + Bytes{std::llround(kQueueGain * error.real())},
                     since + rate_ * allowed_delay());
  // Lumps measure the rate outright, and the flushes in the gaps between them could only mislead.
  if (lump_ > 0s && flush.done - last_very_late_ < kLumpsGone) return;
  // A small flush that happens to be slow says nothing about the rate.
  if (change < 0 || covered > rate_ * (delay / 2)) set_rate(rate_ * (1 - change));
  probe(flush, delay);
}

// A lump that arrives just as a flush is issued gives one wild measurement, high or low.
BytesPerSecond FlushEstimator::median_with(BytesPerSecond measured) {
  if (measured_.back().value == 0) measured_.fill(measured);
  measured_ = {measured_[1], measured_[2], measured};
  const auto [low, high] = std::minmax(measured_[0], measured_[1]);
  return std::clamp(measured, low, high);
}

void FlushEstimator::probe(const FlushSample& flush, Duration delay) {
  const Duration span = flush.issued - previous_.issued;
  const Bytes covered = flush.written_before - previous_.written_before;
  if (delay > allowed_delay() / 2) {
    clear_run_ = 0;
  } else if (span > Duration{} && covered / span >= rate_ * kSaturatedShare &&
             ++clear_run_ >= kClearRunToProbe) {
    const double caution = std::min(1.0, to_seconds(kFullProbeSpan) / to_seconds(span));
    // Behind a lump, the flushes that would show an overshoot come that much later.
    const double haste = to_seconds(span) / to_seconds(std::max(span, lump_));
    const double gain = std::ldexp(kFirstProbeGain, std::min(clear_run_ - kClearRunToProbe, 16));
    set_rate(rate_ * (1 + haste * std::min(gain * caution, kLargestProbeGain)));
  }
}

}  // namespace fastdrain::policy
