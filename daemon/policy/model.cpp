#include "daemon/policy/model.h"

#include <bit>
#include <utility>

#include "daemon/policy/lumps.h"
#include "fastdrain/bpf_records.h"

namespace fastdrain::policy {

void DriveModel::assume(const Learned& learned) {
  set_rate(learned.drain_rate);
  throughput_ = recent_throughput_ = rate_;
  if (learned.unloaded_flush > 0s) unloaded_.add(learned.unloaded_flush);
}

// The upper bound only keeps the arithmetic in range. Lumps that came more than a second apart
// would be too rare to learn from.
void DriveModel::set_rate(BytesPerSecond rate) {
  rate_ = std::clamp(rate, lumpy_ ? kParams.first_rate : kParams.least_rate, 1'000'000_MBps);
}

// Either bulk data, however little, makes every flush much slower, or many are slow now and then.
bool DriveModel::seeks() const {
  const int runs = std::popcount(slow_flushes_ & ~(slow_flushes_ >> 1U));
  return loaded_.near_worst() > unloaded_.near_worst() + kParams.longest_queue ||
         runs >= 2 * kParams.clear_run;
}

// While listening, the drive's own time is in question, so only a rise counts.
Duration DriveModel::late_after() const {
  const Duration own = std::max(own_time().near_worst(), unloaded_.near_worst());
  return std::max(own, heard_ ? previous_.latency() : 0s) +
         std::clamp(own, kParams.least_late, kParams.longest_queue);
}

// A flush that is still running already proves a queue at least as long as its delay so far.
Duration DriveModel::queue(const Observation& now) const {
  if (now.report) return now.report->queued / rate_;
  if (!now.flush_pending_since) return queue_;
  return std::max(
      queue_, now.now - *now.flush_pending_since - own_time().near_worst() - own_time().spread());
}

void DriveModel::track_throughput(const Observation& last, const Observation& now, bool saturated) {
  const Duration span = now.now - last.now;
  const BytesPerSecond delivered = (now.written - last.written) / span;
  const BytesPerSecond charged = (now.pacer.metered + now.pacer.passed) / span;
  unmetered_ = smoothed(unmetered_, delivered - charged, span, kParams.slow_look);
  if (!saturated) return;
  time_saturated_ += span;
  const Duration memory = std::clamp(time_saturated_, kParams.linger, kParams.long_memory);
  throughput_ = smoothed(throughput_, delivered, span, memory);
  recent_throughput_ = smoothed(recent_throughput_, delivered, span, kParams.slow_look);
  const Duration fading = queue(now) > kParams.linger ? kParams.lasting : kParams.yield_time;
  peak_ = std::max(smoothed(peak_, {}, span, fading), throughput_);
}

// A cgroup limit has no window, so a queue can also form in front of the drive, where no flush
// finds it. Writes then wait, and what the drive takes meanwhile is its rate.
void DriveModel::track_lumps(const Observation& now, const Stance& stance) {
  if (before_lumps_ && now.now - before_lumps_->now < 3 * now.pacer.lump) return;
  const Observation then = std::exchange(before_lumps_, now).value_or(now);
  if (now.writes == then.writes) return;
  const BytesPerSecond taken = (now.written - then.written) / (now.now - then.now);
  write_wait_ = (now.write_time - then.write_time) / (now.writes - then.writes);
  // On a slow drive one bio outlasts a lump, which slowing down would not cure.
  if (!stance.by_flushes && kLargestBio / rate_ > now.pacer.lump)
    write_wait_ = scaled(write_wait_, rate_ * now.pacer.lump / kLargestBio);
  const bool clear = stance.by_flushes
                         ? last_late_ < then.now && queue(now) < now.pacer.lump
                         : write_wait_ < scaled(now.pacer.lump, kParams.clear_lump_wait);
  if (write_wait_ > now.pacer.lump) {
    ever_stalled_ = true;
    set_rate(stance.by_flushes ? std::min(rate_, taken) : taken);
  } else if (!clear && !stance.by_flushes) {
    ever_stalled_ = true;
    set_rate(std::min(rate_, taken * (1 / kParams.greatest_lumpy_share)));
  } else if (clear && taken > rate_ * kParams.well_below) {
    set_rate(rate_ * (ever_stalled_ || measurements_ > 0 ? kParams.worthwhile : 2));
  }
}

void DriveModel::update(const Observation& last, const Observation& now, const Stance& stance,
                        bool saturated) {
  track_throughput(last, now, saturated);
  if (now.pacer.lump > 0s && !lumpy_) set_rate(std::max(rate_, kParams.first_lumpy_rate));
  lumpy_ = now.pacer.lump > 0s;
  if (lumpy_) track_lumps(now, stance);
  // A search that ends with no late flush has run ahead of what the drive takes.
  if (std::exchange(searching_, stance.searching) && stance.listening &&
      last_late_ != previous_.done)
    set_rate(std::min(rate_, std::max(throughput_, recent_throughput_)));
  if (now.pacer.metered > Bytes{}) last_metered_ = now.now;
  if (!stance.listening) heard_.reset();
  if (std::exchange(wide_, stance.wide) != stance.wide) queued_run_ = 0;
  queue_ = std::max(queue_ + (now.written - last.written) / rate_ - (now.now - last.now), {});
  const Bytes others = now.written - last.written - now.pacer.metered - now.pacer.passed;
  if (others > rate_ * (kParams.least_late / 2)) foreseen_ = std::max(foreseen_, queue_);
  if (last.written - previous_.written_before < rate_ * kParams.least_queue)
    busy_since_ = std::max(busy_since_, last.now);

  // One correction for each look, so that the gains hold at any commit rate. Several queues may
  // flush at once, and one that another overtook adds nothing.
  const FlushSample* newest = &previous_;
  FlushSample before = previous_;
  for (const FlushSample& flush : now.flushes) {
    if (flush.done <= newest->done || flush.written_before < newest->written_before) continue;
    // The first flush that we see also covers whatever was written before we looked.
    const Bytes covered = flush.written_before - newest->written_before;
    if (newest->done != Instant{} && last_metered_ < newest->issued && covered > Bytes{} &&
        covered <= Bytes{FASTDRAIN_FLOOD_PER_SYNC} / 2) {
      unloaded_.add(flush.latency());
    }
    if (now.now - last.now > kParams.slow_look) before = *newest;
    newest = &flush;
  }
  if (newest != &previous_) {
    previous_ = before;
    if (before.done != Instant{} && !now.report && (stance.by_flushes || !lumpy_)) {
      take_flush({*newest, newest->written_before - before.written_before,
                  std::max<Duration>(newest->issued - before.issued, 1us)},
                 now, stance);
    }
    previous_ = *newest;
    busy_since_ = newest->done;
    // All that came before it is durable, whatever we thought.
    queue_ = std::min(queue_, (now.written - newest->written_before) / rate_ + stance.aim);
    foreseen_ = foreseen_ > 0s && queue_ > 2 * stance.aim ? queue_ : 0s;
  }
  if (now.report) set_rate(now.report->drain_rate);
}

void DriveModel::note_symptoms(const Interval& interval, const Stance& stance) {
  const FlushSample& flush = interval.flush;
  const Duration delay = flush.latency() - own_time().mean();
  // A flood that has never had its turn must not pass for a slow disk.
  const BytesPerSecond streaming = std::max(peak_, kParams.least_streaming);
  overhead_ +=
      scaled(flush.latency() - interval.covered / streaming - overhead_, kParams.rate_gain);
  queued_run_ = delay > stance.aim / 2 ? queued_run_ + 1 : 0;
  const Duration expected = std::max(stance.aim, foreseen_) + own_time().spread();
  const bool slow = delay > expected + kParams.longest_queue / 2 &&
                    flush.latency() > kParams.longest_queue + kParams.least_late &&
                    !stance.searching;
  slow_flushes_ = slow_flushes_ << 1U | (slow ? 1U : 0U);
}

void DriveModel::take_late_flush(const Interval& interval, Duration late, const Stance& stance) {
  const FlushSample& flush = interval.flush;
  clear_run_ = 0;
  last_late_ = flush.done;
  // On a disk, one commit and one read are enough to make two late.
  const bool again = ++late_run_ > (stance.wide && !stance.searching ? 2 : 1);
  if (lumpy_ ? interval.covered > rate_ * kParams.least_span : again) {
    // One that is barely late cannot prove a drive much slower.
    const double least = to_seconds(late) / to_seconds(flush.latency());
    set_rate(std::max(measure(interval, lumpy_), rate_ * (lumpy_ || stance.searching ? 0 : least)));
    ++measurements_;
    heard_.reset();
  }
}

void DriveModel::take_flush(const Interval& interval, const Observation& now,
                            const Stance& stance) {
  const FlushSample& flush = interval.flush;
  const Duration delay = flush.latency() - own_time().mean();
  note_symptoms(interval, stance);
  const auto seen = [&] {
    return delay - (now.now - flush.issued) + (now.written - flush.written_before) / rate_;
  };

  // However late, a flush that had next to nothing to do shows no queue of ours.
  const bool idle = interval.covered <= rate_ * stance.aim && !lumpy_;
  // Nor is one late that waited for a burst of the file system's, which we saw coming.
  const Duration late = late_after() + std::max(stance.aim, lumpy_ ? 0s : foreseen_);
  if ((own_time().known() || lumpy_) && flush.latency() > late && !(stance.listening && idle)) {
    take_late_flush(interval, late, stance);
    queue_ = std::max(seen(), {});
    return;
  }
  if (std::exchange(late_run_, 0) == 1 && !stance.searching && !lumpy_)
    last_lone_late_ = flush.done;
  // With nothing to compare it with, a flush is the drive's own time unless it had much to do.
  const bool explained =
      interval.covered <= rate_ * (flush.issued - previous_.done + kParams.least_span);
  // A queue that grows slowly must not pass for it either.
  if (stance.searching && explained && !lumpy_ && !stance.wide &&
      (!unloaded_.known() || flush.latency() < unloaded_.near_worst() + kParams.longest_queue)) {
    loaded_.add(flush.latency());
  }
  if ((!own_time().known() && explained) ||
      (stance.searching && unloaded_.refuted_by(flush.latency()))) {
    unloaded_.add(flush.latency());
  }
  if (stance.listening) {
    if (idle || std::max(queue_, foreseen_) <= stance.aim + kParams.least_queue)
      listen(flush.latency());
    return;
  }
  // Only a flood tells the rate. So do lumps, outright, and the gaps between them could mislead.
  if (last_metered_ < previous_.issued || !own_time().known() ||
      (lumpy_ && flush.done - last_late_ < 2 * kParams.linger)) {
    return;
  }

  const Duration error = seen() - queue_;
  queue_ = std::max(queue_ + scaled(error, kParams.queue_gain), {});
  const Duration span = std::max({interval.span, kParams.least_span, 5 * now.pacer.lump});
  // A flush cannot be early by more than the aim. Slow outliers must not count for much more, or
  // noise alone would wear the rate down.
  const double correction =
      -kParams.rate_gain * to_seconds(std::min(error, stance.aim)) / to_seconds(span);
  // A flush that had little to do says nothing about the rate, quick or slow.
  const bool telling = interval.covered / interval.span >= rate_ * (1 - kParams.well_below);
  set_rate(rate_ * (1 + (telling && !stance.searching ? correction : 0) +
                    growth(interval, delay, stance, now.pacer.lump)));
}

// The first flush still covers what was sent before.
void DriveModel::listen(Duration latency) {
  if (!heard_) {
    heard_.emplace();
    return;
  }
  heard_->push_back(latency);
  if (heard_->size() < kParams.listened_flushes) return;
  if (std::exchange(doubted_, false)) loaded_ = {};
  for (const Duration sample : *heard_) loaded_.add(sample);
  heard_.reset();
  ++hearings_;
}

BytesPerSecond DriveModel::measure(const Interval& interval, bool lumpy) {
  const Instant began =
      std::clamp(busy_since_, previous_.done, std::max(previous_.done, interval.flush.issued));
  // A stall says little about the rate that follows it.
  const BytesPerSecond measured =
      std::max(interval.covered / (interval.flush.done - began), rate_ * (1 - kParams.well_below));
  if (!lumpy) return measured;
  // A lump that arrives just as a flush is issued gives one wild measurement, high or low.
  if (earlier_lumps_.back().value == 0) earlier_lumps_.fill(measured);
  const auto [first, second] = std::exchange(earlier_lumps_, {earlier_lumps_.back(), measured});
  return std::clamp(measured, std::min(first, second), std::max(first, second));
}

// The share by which this flush lets the rate grow.
double DriveModel::growth(const Interval& interval, Duration delay, const Stance& stance,
                          Duration lump) {
  const double most = kParams.greatest_share - 1;
  const bool held_back = interval.covered / interval.span >= rate_ * kParams.well_below;
  if (stance.searching && !lumpy_) return held_back ? most : 0;
  if (delay > stance.aim / 2) clear_run_ = 0;
  if (delay > stance.aim / 2 || !held_back || ++clear_run_ < kParams.clear_run) return 0;
  // A drive that was slow for a while is likely to come back to where it was.
  if (recovering() && clear_run_ > kParams.clear_run + 1 && !lumpy_)
    return std::max(std::min(peak_ * kParams.well_below / rate_, 2.0) - 1, most);
  // Behind a lump, the flushes that would show an overshoot come that much later.
  const double haste = to_seconds(interval.span) / to_seconds(std::max(interval.span, lump));
  const int doublings = std::min(clear_run_ - kParams.clear_run, 16);
  return haste * std::min(std::ldexp(kParams.first_growth, doublings), most);
}

}  // namespace fastdrain::policy
