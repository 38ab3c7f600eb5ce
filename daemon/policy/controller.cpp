#include "daemon/policy/controller.h"

#include <bit>

namespace fastdrain::policy {
namespace {

// The paper's watermarks, for a drive that reports none of its own.
constexpr double kHighWatermark = 0.8;
constexpr double kLowWatermark = 0.2;

// Only a commit waits for the whole buffer, and only if that is volatile.
bool flushes_matter(const Observation& now) {
  return now.write_cache && now.waiting != Waiting::kReaders && now.waiting != Waiting::kWriters;
}

bool by_window(const Observation& now) { return !flushes_matter(now) && !now.report; }

// Without a report to go by, or lumps that drown all finer signals.
bool can_experiment(const Observation& now) { return !now.report && now.pacer.lump == 0s; }

}  // namespace

bool Controller::draining(Instant now) const { return last_metered_ > now - kParams.linger; }

bool Controller::in_runs(const Observation& now) const {
  return mode() == Mode::kRuns && flushes_matter(now) && can_experiment(now);
}

// One run is being flushed while the next waits in the cache, so the head never stops. A disk's
// speed changes with each seek, and this bounds the queue without knowing it. A run lasts longer
// than the head is away, or the flood would get less from each flush than from the one before.
Bytes Controller::two_runs() const {
  const BytesPerSecond usual = model_.throughput();
  const BytesPerSecond lately =
      std::min(model_.recent_throughput(), usual * kParams.greatest_share);
  const Duration alone = model_.unloaded().mean();
  const Duration away =
      std::clamp(model_.overhead(), alone, alone + kParams.most_seeks_away * kParams.longest_queue);
  const Duration run = scaled(away, std::max(floor_ / (1 - floor_), 1.0)) + kParams.longest_queue;
  return std::max({usual, lately, model_.peak() * floor_}) * (2 * run);
}

void Controller::learn(const Settings& settings, const Observation& last, const Observation& now) {
  const Duration span = now.now - last.now;
  const Bytes written = now.written - last.written;
  const bool flowing = draining(now.now);
  if (!flowing) drain_began_ = now.now;
  if (now.pacer.metered > Bytes{} || (in_runs(now) && now.pacer.backlogged))
    last_metered_ = now.now;
  if (now.pacer.metered > Bytes{} && flowing) time_paced_ += span;
  if (written / span > kParams.first_rate * (1 - kParams.well_below)) last_traffic_ = now.now;

  // Pieces larger than asked for need a longer queue, or the drive runs dry between two of them.
  const double kept = std::exp(-to_seconds(span) / to_seconds(kParams.long_memory));
  overhang_ =
      std::max(Bytes{std::llround(overhang_.real() * kept)}, now.pacer.largest_step - piece() * 2);

  const bool backlogged = pacing_ && last.pacer.backlogged && now.pacer.backlogged;
  const bool steered = pacing_ && flushes_matter(now) && can_experiment(now) && !in_runs(now);
  const Stance stance{.aim = aim(settings),
                      .searching = steered && flowing && mode() == Mode::kSearch,
                      .listening = steered && flowing && mode() == Mode::kListen,
                      .wide = modes_.wide(),
                      .by_flushes = flushes_matter(now)};
  gauge_.update(last, now, buffer_.drain_rate);
  model_.update(
      last, now, stance,
      pacing_ && now.pacer.lump == 0s ? backlogged && !stance.listening : gauge_.stalled());

  // Others keep the queue long by themselves, so that holding the flood back helps nobody.
  const bool futile = backlogged && flushes_matter(now) && model_.swamped(now, stance.aim);
  modes_.watch_for_futility(now.now, futile ? span : -span);
  if (mode() == Mode::kYield) return;
  if (!can_experiment(now) || overhang_ > piece()) return modes_.cruise();
  const Mode before = mode();
  modes_.update(model_, {.now = now.now,
                         .sent = backlogged ? written : Bytes{},
                         .span = backlogged ? span : 0s,
                         .finest = finest_piece(),
                         .harmless = buffer_.drain_rate * gauge_.write_latency(),
                         .large = piece() * 2 >= buffer_.drain_rate * kParams.least_late,
                         .stalled = gauge_.stalled(),
                         .flowing = flowing,
                         .by_flushes = steered,
                         .floor = settings.floor});
  if (mode() == Mode::kListen && before != Mode::kListen && modes_.surprised())
    model_.doubt_own_time();
}

void Controller::update_buffer_state(const Observation& now) {
  if (const auto& report = now.report) {
    buffer_ = {true,           report->capacity,   report->fill,
               report->queued, report->drain_rate, report->congested};
    return;
  }
  buffer_.reported = false;
  // A flush need not show a limit that writes meet before they are acknowledged.
  buffer_.drain_rate = flushes_matter(now) && pacing_ && !in_runs(now)
                           ? std::min(model_.rate(), model_.throughput() * kParams.greatest_share)
                           : model_.throughput();
  if (now.pacer.lump > 0s && pacing_) buffer_.drain_rate = model_.rate();
  buffer_.queued = flushes_matter(now) ? model_.rate() * model_.queue(now) : Bytes{};
  buffer_.capacity = gauge_.capacity();
  if (buffer_.capacity == Bytes{}) {
    buffer_.fill = buffer_.queued;
    buffer_.congested = false;
    return;
  }
  buffer_.fill = std::min(std::max(gauge_.fill(), buffer_.queued), buffer_.capacity);
  const double share = buffer_.fill / buffer_.capacity;
  buffer_.congested = buffer_.congested ? share > kLowWatermark : share >= kHighWatermark;
}

// A queue goes unseen between two flushes, so where commits are rare we flush ourselves. That takes
// a small part of the drive's time, even if it does nothing else meanwhile. Those that seem `free`
// are sent only to see that they still are.
bool Controller::wants_flush(const Observation& now, bool free) const {
  if (now.report || now.flush_pending_since || !draining(now.now)) return false;
  if (!flushes_matter(now)) return free && now.now - model_.last_flush() >= kParams.linger;
  if (in_runs(now)) return model_.unflushed(now) * 2 >= two_runs();
  const bool eager = can_experiment(now) && now.pacer.backlogged &&
                     (mode() == Mode::kSearch || mode() == Mode::kListen ||
                      mode() == Mode::kWider || model_.recovering());
  const Duration own = model_.own_time().mean();
  return now.now - model_.last_flush() >=
         (eager ? kParams.flush_spacing / 2 * std::max(own, kParams.look)
                : std::max(kParams.flush_spacing * own, kParams.slow_look));
}

Bytes Controller::finest_piece() const {
  const BytesPerSecond lately = model_.recent_throughput() * kParams.greatest_share;
  BytesPerSecond rate = buffer_.drain_rate;
  if (!buffer_.reported) rate = mode() == Mode::kRuns ? model_.peak() : std::min(rate, lately);
  // A full window holds two pieces, and a request waits for both.
  const Duration time = last_ && by_window(*last_) ? kParams.piece_time / 2
                                                   : std::max(kParams.piece_time, least_aim() / 2);
  return std::clamp(Bytes::of(std::bit_floor((rate * time).u64())), kParams.least_piece,
                    kParams.largest_piece);
}

Duration Controller::least_aim() const {
  if (mode() == Mode::kRuns) return kParams.longest_queue;
  const Baseline& own = model_.own_time();
  const Duration usual = std::max(own.mean(), model_.unloaded().mean());
  const Duration wanted = modes_.wide()
                              ? own.near_worst() + 2 * own.spread()
                              : std::max(scaled(usual, kParams.queue_share), own.spread());
  const Duration most =
      std::max(scaled(model_.unloaded().mean(), kParams.queue_share), kParams.longest_queue);
  return std::clamp(wanted, kParams.least_queue, most);
}

Duration Controller::aim(const Settings& settings) const {
  const Baseline& own = model_.own_time();
  const Duration least = least_aim();
  // Dies are busier near the full rate than while we listen. That passes for a queue, and would
  // wear the rate down, so the aim gives way as the rate falls short of what the drive has taken.
  const double shortfall = 1 - model_.rate() / std::max(modes_.capacity(), model_.rate());
  const double worth = shortfall / (kParams.worthwhile - 1);
  const Duration slack = modes_.wide() ? 0s : scaled(2 * least, std::min(worth, 1.0));
  const Duration wanted = settings.latency_target
                              ? std::max(*settings.latency_target - own.mean(), least / 2)
                              : least + slack;
  // Each piece has to arrive before the last is gone, however large a trial has made them.
  return wanted + ((piece() - finest_piece()) * 2 + overhang_) / model_.rate();
}

BytesPerSecond Controller::rate(const Settings& settings, const Observation& now) const {
  // The window does the work then, and the rate only has to stay out of its way.
  if (by_window(now) && now.pacer.lump == 0s)
    return std::max(model_.throughput(), model_.recent_throughput()) * kParams.rate_above_window;

  if (in_runs(now))
    return std::max((two_runs() - model_.unflushed(now)) / kParams.settle_time, kParams.least_rate);

  const BytesPerSecond full = model_.rate();
  const Duration queue = model_.queue(now);
  if (const Duration lump = now.pacer.lump; lump > 0s) {
    const Duration ahead = flushes_matter(now) ? queue : model_.write_wait() + lump / 4;
    const double excess = std::max(to_seconds(ahead) / to_seconds(lump) - 1, 0.0);
    return full * std::max(kParams.greatest_lumpy_share - excess, kParams.least_lumpy_share);
  }
  const bool listening = mode() == Mode::kListen && !now.report;
  const Duration wanted = aim(settings);
  const double others = std::max(model_.unmetered() / full, 0.0);
  const double share =
      1 + to_seconds(wanted - queue) / to_seconds(std::max(kParams.settle_time, 2 * wanted));
  // A rate that is far too high must not make a growing queue pass for the drive's own time.
  const double proven = model_.doubts_own_time()
                            ? kParams.well_below
                            : std::clamp(model_.throughput() / full, kParams.well_below, 1.0);
  const double most = listening ? kParams.well_below * proven : kParams.greatest_share;
  return full * std::max(std::min(share, most) - others, kParams.least_share);
}

void Controller::start_from(const Learned& learned) {
  model_.assume(learned);
  gauge_.assume_capacity(learned.buffer);
  modes_.skip_search();
}

std::optional<Learned> Controller::learned() const {
  if (time_paced_ < kParams.lasting) return std::nullopt;
  return estimate();
}

Learned Controller::estimate() const {
  return {buffer_.drain_rate, model_.unloaded().near_worst(), buffer_.capacity};
}

// A window needs no feedback. A rate that is a little too high would fill the buffer meanwhile.
Pace Controller::unattended(Pace latest) const {
  if (last_ && !by_window(*last_)) latest.rate = buffer_.drain_rate * kParams.well_below;
  return latest;
}

Decision Controller::step(const Settings& settings, Observation now) {
  const bool free_flushes = now.write_cache && gauge_.flushes_are_free();
  if (free_flushes) now.write_cache = false;
  floor_ = settings.floor;
  if (last_ && now.now > last_->now) learn(settings, *last_, now);
  last_ = now;
  last_->flushes = {};
  pacing_ =
      settings.policy == Policy::kPace && now.waiting != Waiting::kNobody && mode() != Mode::kYield;
  update_buffer_state(now);

  Decision decision;
  if (pacing_) {
    // Where the window is all that bounds the queue, it has no slack.
    const Bytes in_flight =
        buffer_.drain_rate * ((by_window(now) ? 1 : 2) * gauge_.write_latency());
    decision.pace = {rate(settings, now), piece(), std::max(piece() * 2, piece() + in_flight),
                     by_window(now)};
    decision.flush = wants_flush(now, free_flushes);
  }
  // The ratios bind every drive, so pacing touches them only on a drive's own word. Lower ones push
  // short-lived data out of the cache, which only a lasting flood does anyway.
  const bool flooded = draining(now.now) && now.now - drain_began_ >= 2 * kParams.long_memory;
  if (settings.policy == Policy::kSwitch ||
      (pacing_ && now.waiting != Waiting::kWriters && buffer_.reported && flooded)) {
    decision.profile = buffer_.congested ? Profile::kHigh : Profile::kLow;
  }
  // Data may be held before any has been seen to flow: after a restart, no event announces it.
  if (pacing_ && (draining(now.now) || now.pacer.backlogged)) {
    decision.next_look = std::max(kParams.look, now.pacer.lump / 20);
  } else if (buffer_.congested || last_traffic_ > now.now - kParams.long_memory) {
    decision.next_look = kParams.slow_look;
  }
  return decision;
}

}  // namespace fastdrain::policy
