#include "bench/control/meter.h"

namespace fastdrain::simulate {
namespace {

// kmod/ says why each has its value.
constexpr Duration kCalm = 100ms;
constexpr Duration kRest = 100ms;
constexpr Duration kLongStep = 10ms;
constexpr Bytes kOverdraft = 128_KiB;
constexpr Bytes kGatedOverdraft = 32_KiB;
constexpr Bytes kSmallRequest = 32_KiB;
constexpr Bytes kCommitDebt = 1_MiB;
constexpr Duration kSliceTime = 25ms;
constexpr int kLeadSteps = 2;
constexpr Duration kHoldPatience = 700ms;
constexpr Duration kCheckInterval = 50ms;
constexpr double kSpeedChecks = 4;
constexpr Duration kSparseLoad = 100ms;
constexpr Duration kMostLoad = 3 * kSparseLoad;
constexpr int kMostPasses = 7;

}  // namespace

Meter::Meter(const Options& options, std::function<void(const Chunk&)> send)
    : options_(options), send_(std::move(send)), lanes_(options.lanes) {}

bool Meter::has_room() const {
  return in_flight_ == Bytes{} || (pace_ && in_flight_ < pace_->window);
}

bool Meter::is_calm(const Lane& lane) const { return lane.held == Bytes{} && now_ >= lane.calm_at; }

void Meter::note_load(Lane& lane) const {
  const Duration elapsed = now_ - std::exchange(lane.load_at, now_);
  lane.load = std::clamp<Duration>(lane.load + (lane.busy ? elapsed : -elapsed), 0s, kMostLoad);
  lane.busy = lane.held > Bytes{} || lane.in_flight > Bytes{} || lane.balance < Bytes{};
}

void Meter::join(Line& line, size_t index) {
  (lanes_[index].load < kSparseLoad ? line.ahead : line.behind).push_back(index);
}

size_t Meter::Line::take() {
  const bool first = !ahead.empty() && (passes < kMostPasses || behind.empty());
  passes = first && !behind.empty() ? passes + 1 : 0;
  std::deque<size_t>& from = first ? ahead : behind;
  const size_t index = from.front();
  from.pop_front();
  return index;
}

Bytes Meter::grant_for(const Lane& lane) const {
  const bool whole =
      lane.held > Bytes{} && (lane.gated || lane.load >= kSparseLoad || turns_.empty());
  return whole ? pace_->step : std::min(pace_->step, lane.held - lane.balance);
}

void Meter::charge(Lane& lane, Bytes size) {
  const Bytes granted = std::exchange(lane.balance, lane.balance - size);
  if (is_calm(lane)) {
    metering_.passed += size;
    return;
  }
  metering_.metered += size;
  metering_.largest_step = std::max(metering_.largest_step, size);
  drained_since_check_ += size;
  if (now_ <= std::exchange(drained_at_, now_) + kRest) return;
  drain_began_ = true;
  if (pace_ && granted > pace_->rate * kLongStep) credit_ = std::min(credit_, -granted.real());
}

void Meter::send(size_t index, Bytes offset, Bytes size, bool in_window) {
  if (in_window) {
    in_flight_ += size;
    lanes_[index].in_flight += size;
  }
  send_({index, offset, size, in_window});
}

// A chunk of the lane's oldest bio, or else all of it.
void Meter::send_held(size_t index, bool metered) {
  Lane& lane = lanes_[index];
  Bio& bio = lane.bios.front();
  Bytes size = bio.size;
  if (metered && pace_) {
    const Bytes step = std::max(pace_->step, options_.least_chunk);
    if (size > step + step / 4) size = step;
    charge(lane, size);
  }
  send(index, bio.offset, size, metered);
  bio.offset += size;
  for (Bytes* left : {&bio.size, &lane.held, &held_}) *left -= size;
  if (bio.size == Bytes{}) lane.bios.pop_front();
  lane.calm_at = now_ + kCalm;
}

// Sends what is overdue, and queues the lane for a turn or for room if it needs either.
void Meter::serve(size_t index) {
  Lane& lane = lanes_[index];
  while (!lane.bios.empty() && (!pace_ || lane.bios.front().since <= lane.cutoff))
    send_held(index, false);
  note_load(lane);
  const bool wants_turn = lane.balance < Bytes{} || (lane.balance == Bytes{} && !lane.bios.empty());
  if (pace_ && wants_turn && !std::exchange(lane.queued, true)) join(turns_, index);
  const bool wants_room = lane.balance > Bytes{} && !lane.bios.empty();
  if (std::exchange(lane.in_line, wants_room) == wants_room) return;
  if (wants_room) {
    join(line_, index);
  } else {
    std::erase(line_.ahead, index);
    std::erase(line_.behind, index);
  }
}

void Meter::admit() {
  while (pace_ && !line_.empty() && has_room()) {
    const size_t index = line_.take();
    Lane& lane = lanes_[index];
    lane.in_line = false;
    const Bytes left = lane.held - std::min(lane.held, pace_->step);
    while (lane.held > left && lane.balance > Bytes{}) send_held(index, true);
    serve(index);
  }
}

void Meter::lane_changed(size_t index) {
  serve(index);
  deal();
}

void Meter::earn() {
  const Duration elapsed = std::min<Duration>(now_ - std::exchange(credit_at_, now_), 1s);
  credit_ =
      pace_ ? std::min(credit_ + pace_->rate.value * to_seconds(elapsed), pace_->step.real()) : 0;
}

void Meter::deal() {
  earn();
  admit();
  while (pace_ && !turns_.empty() && credit_ >= 0) {
    const size_t index = turns_.take();
    Lane& lane = lanes_[index];
    const Bytes grant = grant_for(lane);
    credit_ -= grant.real();
    lane.balance += grant;
    lane.queued = false;
    serve(index);
    admit();
  }
}

void Meter::check_lanes() {
  next_check_ = now_ + kCheckInterval;
  const BytesPerSecond sample = std::exchange(drained_since_check_, {}) / kCheckInterval;
  speed_ = speed_.value == 0 ? sample : speed_ + (sample - speed_) * (1 / kSpeedChecks);
  for (size_t index = 0; index < lanes_.size() && options_.watchdog; ++index) {
    lanes_[index].cutoff = now_ - kHoldPatience;
    serve(index);
  }
}

void Meter::advance(Instant now) {
  now_ = now;
  if (held_ == Bytes{} && now >= next_check_) {
    next_check_ = now + kCheckInterval;
    drained_since_check_ = {};
  }
  if (now >= next_check_) check_lanes();
  deal();
}

Instant Meter::next_event() const {
  const Instant check = held_ > Bytes{} ? next_check_ : Instant::max();
  if (!pace_ || turns_.empty()) return check;
  return std::min(check, credit_at_ + from_seconds(-credit_ / pace_->rate.value) + 1ns);
}

void Meter::set_pace(const std::optional<policy::Pace>& pace) {
  earn();
  const bool ends = std::exchange(pace_, pace) && !pace;
  if (!ends) return deal();
  turns_ = {};
  speed_ = {};
  for (size_t index = 0; index < lanes_.size(); ++index) {
    lanes_[index].balance = {};
    lanes_[index].queued = false;
    serve(index);
  }
}

void Meter::offer(size_t index, Bytes offset, Bytes size, bool gated) {
  if (!pace_) return send(index, offset, size, false);
  Lane& lane = lanes_[index];
  lane.gated = gated;
  const bool light = is_calm(lane) && size - lane.balance <= (gated ? kGatedOverdraft : kOverdraft);
  const bool paid = size <= pace_->step && lane.balance > Bytes{};
  const bool open = line_.empty() && has_room();
  if (lane.bios.empty() &&
      (light ? open || lane.in_flight + size <= kSmallRequest : open && paid)) {
    charge(lane, size);
    send(index, offset, size, true);
  } else {
    lane.bios.push_back({offset, size, now_});
    lane.held += size;
    held_ += size;
  }
  lane_changed(index);
}

void Meter::charge_commit(size_t index, Bytes size) {
  if (!pace_) return;
  Bytes& balance = lanes_[index].balance;
  balance = std::min(balance, std::max(balance - size, kCommitDebt * -1));
  metering_.passed += size;
  lane_changed(index);
}

void Meter::end_chunk(const Chunk& chunk) {
  Lane& lane = lanes_[chunk.lane];
  lane.in_flight -= chunk.size;
  in_flight_ -= chunk.size;
  lane_changed(chunk.lane);
}

Bytes Meter::next_slice(size_t lane) const {
  if (!pace_ || lanes_[lane].held > pace_->step * kLeadSteps) return {};
  const BytesPerSecond speed = speed_.value > 0 ? std::min(speed_, pace_->rate) : pace_->rate;
  const Bytes size = std::max(pace_->step * kLeadSteps, speed * kSliceTime);
  const Bytes unit = std::max(options_.least_chunk, 4_KiB);
  return unit * std::max<int64_t>(size.count / unit.count, 1);
}

policy::Metering Meter::collect() {
  metering_.backlogged = held_ > Bytes{};
  return std::exchange(metering_, {});
}

}  // namespace fastdrain::simulate
