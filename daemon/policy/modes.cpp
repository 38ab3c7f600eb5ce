#include "daemon/policy/modes.h"

#include <utility>

namespace fastdrain::policy {

void Modes::enter(Mode mode, std::optional<Bytes> trial) {
  mode_ = mode;
  trial_ = trial;
  settling_ = trial.has_value();
  if (mode == Mode::kSearch) reference_ = {};
  round_sent_ = {};
  round_time_ = {};
}

void Modes::listen(bool surprised) {
  surprised_ = surprised;
  enter(Mode::kListen);
}

void Modes::yield(Instant now) {
  yield_ends_ = now + kParams.yield_time;
  enter(Mode::kYield);
}

void Modes::watch_for_futility(Instant now, Duration span) {
  if (mode_ == Mode::kYield) {
    if (now >= yield_ends_) *this = {};
    return;
  }
  futile_ = std::max(futile_ + span, {});
  if (futile_ > kParams.lasting) yield(now);
}

void Modes::update(const DriveModel& model, const Progress& look) {
  const bool measured = std::exchange(measurements_, model.measurements()) != model.measurements();
  const bool heard = std::exchange(hearings_, model.hearings()) != model.hearings();
  if (mode_ == Mode::kRuns) {
    if (look.now >= runs_end_) listen(true);
    return;
  }
  // Flash that gains from a longer queue does not also have late flushes now and then.
  const bool seeks = model.seeks() || (rounds_ < wide_until_ && widenings_ > 1 && model.hiccups());
  if (look.by_flushes && seeks) {
    runs_end_ = look.now + kParams.runs_time;
    grain_ = {};
    return enter(Mode::kRuns);
  }
  if (mode_ == Mode::kListen) {
    if (heard || !look.by_flushes) enter(Mode::kCruise);
    return;
  }
  // A buffer empties during a rest, and what it absorbs afterwards is no measure of anything.
  if (!look.flowing && mode_ != Mode::kSearch) {
    enter(mode_, trial_);
    settling_ = true;
    return;
  }
  // What a drive takes while it works off a flood from before pacing is not the search's doing.
  if (mode_ == Mode::kSearch && look.by_flushes && !model.own_time().known()) return enter(mode_);
  // The drive is full after a search, or has slowed, or has a new time of its own.
  if (measured && look.by_flushes && !trial_) return listen(true);

  round_sent_ += look.sent;
  round_time_ += look.span;
  if (mode_ == Mode::kWider) return end_wider(model);
  if (round_time_ < std::max(kParams.round, look.by_flushes
                                                ? kParams.round_flushes * model.own_time().mean()
                                                : 0s))
    return;
  const BytesPerSecond throughput = std::exchange(round_sent_, {}) / std::exchange(round_time_, {});
  if (std::exchange(settling_, false)) return;

  if (mode_ == Mode::kCruise) return end_cruise(throughput, model, look);
  if (mode_ == Mode::kCoarser) return end_coarser(throughput, look);
  if (mode_ == Mode::kFiner) return end_finer(throughput, look);
  if (throughput < std::exchange(reference_, throughput) * kParams.worthwhile) listen(true);
}

void Modes::end_cruise(BytesPerSecond throughput, const DriveModel& model, const Progress& look) {
  ++rounds_;
  const BytesPerSecond before = std::exchange(reference_, throughput);
  const bool rising = throughput > before * std::sqrt(kParams.worthwhile);
  // Without flushes, one round may only have spent what a buffer or a rate limit had saved up.
  capacity_ = std::max(capacity_, look.by_flushes ? throughput : std::min(throughput, before));
  const bool dropped = throughput * kParams.worthwhile * kParams.worthwhile < capacity_;
  const bool checking = std::exchange(checking_, dropped);
  const Bytes now = piece(look.finest);
  if (look.by_flushes && throughput < capacity_ * look.floor) {
    capacity_ = {};
    next_coarser_ = next_wider_ = 0;
    return enter(Mode::kSearch);
  }
  if (dropped && !checking) return listen(true);
  if (look.by_flushes && !wide() && !rising && (dropped || rounds_ >= next_wider_)) {
    narrow_rate_ = model.rate();
    return enter(Mode::kWider, now * 2);
  }
  // WIDER has tried larger pieces too.
  const bool pointless = look.by_flushes && !look.stalled && (!wide() || look.large);
  if (dropped && pointless) capacity_ = throughput;
  if ((dropped || rounds_ >= next_coarser_) && !pointless) return enter(Mode::kCoarser, now * 2);
  if (now > look.finest && rounds_ >= next_finer_) return enter(Mode::kFiner, now / 2);
  if (rounds_ % kParams.rounds_to_listen == 0) listen(false);
}

// A drive with room to spare swallows the longer queue, and the rate grows. A full one shows it at
// once, so the trial costs only a few commits.
void Modes::end_wider(const DriveModel& model) {
  if (model.queued_run() < kParams.clear_run && round_time_ < 2 * kParams.round) return;
  // The rate also grows a little while the longer queue is only filling.
  const bool gained = model.rate() > narrow_rate_ * kParams.greatest_share;
  wider_spacing_ =
      gained ? 1
             : std::min(kParams.wider_backoff * wider_spacing_, kParams.most_rounds_between_trials);
  next_wider_ = rounds_ + (gained ? 0 : wider_spacing_);
  if (gained) widen();
  if (!gained) capacity_ = reference_;
  enter(gained ? Mode::kSearch : Mode::kCruise);
}

// A rate that was merely too low grows in that trial too. So the first gain is kept only briefly:
// a drive that needs the longer queue will show it again.
void Modes::widen() {
  wide_until_ = rounds_ + (++widenings_ == 1 ? 1 : kParams.most_rounds_between_trials);
}

void Modes::put_off_finer(int factor) {
  finer_spacing_ = std::min(factor * finer_spacing_, kParams.most_rounds_between_trials);
  next_finer_ = rounds_ + finer_spacing_;
}

void Modes::end_finer(BytesPerSecond throughput, const Progress& look) {
  // Half of what coarser must gain, so that noise does not carry the grain back and forth.
  const bool cheap = throughput * std::sqrt(kParams.worthwhile) >= reference_;
  if (cheap) grain_ = piece(look.finest) > look.finest ? piece(look.finest) : Bytes{};
  put_off_finer(cheap ? 1 : kParams.finer_backoff);
  enter(Mode::kCruise);
}

// If each piece costs a fixed time on top of its bytes, a flood that has the share s of what the
// drive can take gains 2 / (1 + s) from pieces twice as large, and then has 2 - gain.
void Modes::end_coarser(BytesPerSecond throughput, const Progress& look) {
  checking_ = false;
  capacity_ = std::max(throughput, reference_);
  const Bytes before = std::max(grain_, look.finest);
  const auto wanted = [&](Bytes piece) {
    return std::max(look.floor, piece * 2 <= look.harmless ? 2 / kParams.worthwhile - 1 : 0);
  };
  const double gain = throughput / std::max(reference_, kParams.least_rate);
  const bool gained = 2 / gain - 1 < wanted(before);
  if (gained && before >= std::min(look.finest * kParams.coarsest, kParams.largest_piece))
    return yield(look.now);
  if (gained) {
    grain_ = before * 2;
    put_off_finer(2);
  }
  const bool more = gained && 2 - gain < wanted(before * 2);
  next_coarser_ = rounds_ + (more ? 1 : kParams.most_rounds_between_trials);
  if (look.by_flushes || gain < kParams.worthwhile) return enter(Mode::kCruise);

  // Where pieces meet the kernel's writeback throttle, a round's throughput varies by a quarter. A
  // trial that ends the climb by chance leaves the flood a fraction of its share, so it is
  // repeated.
  coarser_spacing_ = gained ? 1 : kParams.coarser_backoff * coarser_spacing_;
  coarser_spacing_ = std::min(coarser_spacing_, kParams.most_rounds_between_trials);
  next_coarser_ = rounds_ + coarser_spacing_;
  if (!more) return enter(Mode::kCruise);
  reference_ = throughput;
  enter(Mode::kCoarser, grain_ * 2);
}

}  // namespace fastdrain::policy
