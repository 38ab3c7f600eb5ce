#include "daemon/policy/controller.h"

namespace fastdrain::policy {
namespace {

// While draining: about one flash program, the least time in which a drive shows anything new.
constexpr Duration kFastLook = 5ms;
// While the drive is busy but not paced: enough to follow its buffer and to notice who waits.
constexpr Duration kBusyLook = 100ms;
constexpr BytesPerSecond kBusyRate = 2_MBps;
// Longer than the rest after which the module reports a new drain, so that none goes unseen.
constexpr Duration kDrainLinger = 250ms;

// A queue error is worked off over this time. Two looks or more keep the loop from ringing.
constexpr Duration kSettleTime = 12ms;
// Bulk writers keep this share whatever happens, so that none starves.
constexpr double kLeastShare = 1.0 / 32;
constexpr double kGreatestShare = 1.25;
// A cgroup limit holds requests that the journal may be waiting for, so it must not go as low.
constexpr double kLeastLumpyShare = 0.5;
// Commits that arrive during a lump need a gap after it, or they wait for the next lump too.
constexpr double kGreatestLumpyShare = 0.9;
constexpr Duration kUnmeteredMemory = 100ms;

// A step arrives in one piece, so a flush can find this much of it queued.
constexpr Duration kStepTime = 750us;
// Below this size a step costs much CPU for its bytes, so slow drives get somewhat longer ones.
constexpr Bytes kEfficientStep = 64_KiB;
constexpr Duration kLongestStepTime = 1300us;
constexpr Bytes kSmallestStep = 16_KiB;
constexpr Bytes kLargestStep = 8_MiB;
// Pieces larger than a step need a longer queue, or the dies run dry between two of them. This
// spans the gap between even the largest, and forgets a stray one soon.
constexpr Duration kOverhangMemory = 1s;
// What a request can find ahead of it when the buffer is full.
constexpr Duration kWindowTime = 1500us;

// Without flushes for this long, the rate is left to grow until writes stall.
constexpr Duration kFlushesGone = 10s;
constexpr Duration kDoublingTime = 20ms;

// A queue goes unseen between two flushes, so where commits are rarer than this we flush ourselves.
constexpr Duration kProbeSpacing = 100ms;
// Longer than the flusher takes for a few stale files.
constexpr Duration kLastingFlood = 2s;

// A rest is like BBR's ProbeRTT. Its length and spacing bound its cost at 8 % of the throughput,
// and that only while rests keep failing to settle the unloaded latency.
constexpr size_t kRestSamples = 12;
constexpr Duration kLongestRest = 250ms;
constexpr Duration kRestSpacing = 3s;

// Time for the rate to climb from the first guess to that of any drive.
constexpr Duration kTimeToLearn = 3s;

// The paper's watermarks, for a drive that reports none of its own.
constexpr double kHighWatermark = 0.8;
constexpr double kLowWatermark = 0.2;

Bytes whole_pages(Bytes size) { return 4_KiB * (size.count / (4_KiB).count); }

}  // namespace

bool Controller::flushes_matter(const Observation& now) const {
  return now.waiting != Waiting::kReaders && now.waiting != Waiting::kWriters &&
         (now.flush_pending_since || !now.flushes.empty() ||
          now.now - flushes_.last_flush() < kFlushesGone);
}

bool Controller::draining(Instant now) const {
  return last_metered_ && now - *last_metered_ < kDrainLinger;
}

bool Controller::wants_flush(const Observation& now) const {
  return now.waiting == Waiting::kCommitters && now.write_cache && !now.report &&
         draining(now.now) && !now.flush_pending_since &&
         now.now - flushes_.last_flush() >= (resting_ ? kFastLook : kProbeSpacing);
}

void Controller::learn(const Observation& last, const Observation& now) {
  const Duration span = now.now - last.now;
  const BytesPerSecond delivered = (now.written - last.written) / span;
  const BytesPerSecond metered = now.pacer.metered / span;
  if (metered.value > 0 && draining(now.now)) time_paced_ += span;
  if (!draining(now.now)) drain_began_ = now.now;
  if (metered.value > 0) last_metered_ = now.now;
  if (delivered > kBusyRate) last_traffic_ = now.now;
  unmetered_ =
      smoothed(unmetered_, delivered - metered - now.pacer.passed / span, span, kUnmeteredMemory);

  const Bytes faded{
      std::llround(overhang_.real() * std::exp(-to_seconds(span) / to_seconds(kOverhangMemory)))};
  overhang_ = std::max(faded, now.pacer.largest_step - step_size());
  flushes_.set_overhang(overhang_ / flushes_.rate());

  // What the buffer absorbed while nobody flushed says nothing of how fast it drains.
  if (rate_before_growth_ && flushes_matter(now)) {
    flushes_.set_rate(
        std::min(flushes_.rate(), stalls_.sustained_rate().value_or(*rate_before_growth_)));
    rate_before_growth_.reset();
  }

  // The first flush of a rest still covers what was sent before it.
  flushes_.update(last, now, resting_ && flushes_in_rest_ > 0);
  flushes_in_rest_ += std::ssize(now.flushes);
  stalls_.update(last, now, flushes_.rate());

  const auto sustained = stalls_.sustained_rate();
  if (now.report) {
    flushes_.set_rate(now.report->drain_rate);
  } else if (stalls_.stalled() && sustained) {
    flushes_.set_rate(std::min(flushes_.rate(), *sustained * 2));
  } else if (!flushes_matter(now) && delivered > flushes_.rate() * 0.5) {
    const double growth = std::exp2(std::min(to_seconds(span) / to_seconds(kDoublingTime), 1.0));
    rate_before_growth_ = rate_before_growth_.value_or(flushes_.rate());
    flushes_.set_rate(flushes_.rate() * growth);
  }
  if (!flushes_matter(now)) flushes_.forget_queue();
}

void Controller::update_buffer_state(const Observation& now) {
  if (const auto& report = now.report) {
    buffer_ = {true,           report->capacity,   report->fill,
               report->queued, report->drain_rate, report->congested};
    return;
  }
  buffer_.reported = false;
  buffer_.queued = flushes_matter(now) ? flushes_.queued(now) : Bytes{};
  buffer_.capacity = stalls_.capacity();
  buffer_.fill = stalls_.fill();
  buffer_.drain_rate =
      std::min(flushes_.rate(), stalls_.sustained_rate().value_or(flushes_.rate()));
  if (buffer_.capacity == Bytes{}) {
    buffer_.fill = buffer_.queued;
    buffer_.congested = false;
    return;
  }
  buffer_.fill = std::min(std::max(buffer_.fill, buffer_.queued), buffer_.capacity);
  const double share = buffer_.fill / buffer_.capacity;
  buffer_.congested = buffer_.congested ? share > kLowWatermark : share >= kHighWatermark;
}

void Controller::update_rest(const Observation& now) {
  if (resting_) {
    resting_ = flushes_.unloaded_samples() < samples_before_rest_ + kRestSamples &&
               now.now - rest_began_.value_or(now.now) < kLongestRest;
  } else if (!now.report && now.pacer.lump == 0s && draining(now.now) &&
             now.waiting == Waiting::kCommitters && flushes_matter(now) &&
             flushes_.wants_rest(now.now) &&
             (!rest_began_ || now.now - *rest_began_ > kRestSpacing)) {
    resting_ = true;
    rest_began_ = now.now;
    samples_before_rest_ = flushes_.unloaded_samples();
    flushes_in_rest_ = 0;
  }
}

Bytes Controller::step_size() const {
  const BytesPerSecond drain = buffer_.drain_rate;
  const Bytes wanted = std::clamp(kEfficientStep, drain * kStepTime, drain * kLongestStepTime);
  return std::clamp(whole_pages(wanted), kSmallestStep, kLargestStep);
}

double Controller::smooth_share() const {
  if (resting_) return kLeastShare;
  const BytesPerSecond full = flushes_.rate();
  const Duration slack = flushes_.allowed_delay() - buffer_.queued / full;
  const double share =
      1 + to_seconds(slack) / to_seconds(kSettleTime) - std::max(unmetered_ / full, 0.0);
  return std::clamp(share, kLeastShare, kGreatestShare);
}

double Controller::lumpy_share(Duration lump) const {
  const Duration excess = std::max(buffer_.queued / flushes_.rate() - lump, Duration{});
  return std::max(kGreatestLumpyShare - to_seconds(excess) / to_seconds(lump), kLeastLumpyShare);
}

Pace Controller::pace(const Observation& now) const {
  const Duration lump = now.pacer.lump;
  const BytesPerSecond drain = buffer_.drain_rate;
  const Bytes step = step_size();
  // A scheduler keeps the writes of the idle I/O class back for as long as a flush runs.
  const Duration flush = flushes_matter(now) ? flushes_.unloaded_latency() : 0s;
  return {.rate = flushes_.rate() * (lump > 0s ? lumpy_share(lump) : smooth_share()),
          .step = step,
          .window = std::max(drain * (kWindowTime + 2 * (stalls_.unloaded_latency() + flush)), step * 2)};
}

void Controller::start_from(const Learned& learned) {
  flushes_.set_rate(learned.drain_rate);
  if (learned.unloaded_flush > 0s) flushes_.assume_unloaded_latency(learned.unloaded_flush);
  stalls_.assume_capacity(learned.buffer);
}

std::optional<Learned> Controller::learned() const {
  if (time_paced_ < kTimeToLearn) return std::nullopt;
  const bool unchecked = rate_before_growth_ && !stalls_.sustained_rate() && !buffer_.reported;
  return Learned{unchecked ? *rate_before_growth_ : buffer_.drain_rate,
                 flushes_.unloaded_samples() > 0 ? flushes_.unloaded_latency() : 0s,
                 buffer_.capacity};
}

Decision Controller::step(const Settings& settings, const Observation& now) {
  flushes_.set_latency_target(settings.latency_target);
  if (last_ && now.now > last_->now) learn(*last_, now);
  last_ = now;
  last_->flushes = {};
  update_buffer_state(now);
  update_rest(now);

  Decision decision;
  const bool pacing = settings.policy == Policy::kPace && now.waiting != Waiting::kNobody;
  if (pacing) decision.pace = pace(now);
  decision.flush = pacing && wants_flush(now);
  // The ratios bind every drive, so pacing touches them only on a drive's own word. Lower ones push
  // short-lived data out of the cache, which a lasting flood does anyway.
  const bool flooded = draining(now.now) && now.now - drain_began_ >= kLastingFlood;
  if (settings.policy == Policy::kSwitch ||
      (pacing && now.waiting != Waiting::kWriters && buffer_.reported && flooded)) {
    decision.profile = buffer_.congested ? Profile::kHigh : Profile::kLow;
  }
  if (pacing && draining(now.now)) {
    decision.next_look = std::max(kFastLook, now.pacer.lump / 20);
  } else if (buffer_.congested || (last_traffic_ && now.now - *last_traffic_ < 1s)) {
    decision.next_look = kBusyLook;
  }
  return decision;
}

}  // namespace fastdrain::policy
