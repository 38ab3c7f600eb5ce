#include "bench/simulate/player.h"

#include "nvme-emu/state/drive_json.h"

namespace fastdrain::simulate {
namespace {

using nlohmann::json;
using trace::Op;

constexpr size_t kMostSamples = 512;
// How many requests ahead each level of the address map is fetched.
constexpr size_t kLookAhead = 8;

}  // namespace

Player::Player(const flash::DriveSpec& spec, const flash::Start& start, int depth,
               const devices::Noise& noise)
    : device_(devices::make_device({spec, noise}, start, {})),
      drive_(*device_->flash()),
      noisy_(noise.any()),
      placement_(spec.capacity),
      depth_(depth) {
  sample();
}

void Player::play(std::span<const trace::Request> requests, std::optional<Instant> origin) {
  offsets_.clear();
  for (const trace::Request& request : requests) {
    offsets_.push_back(request.op == Op::kFlush ? Bytes{} : placement_.offset_of(request));
  }
  offsets_.resize(requests.size() + 2 * kLookAhead);
  for (size_t i = 0; i < requests.size(); ++i) {
    drive_.ftl().map().prefetch(offsets_[i + 2 * kLookAhead].u64() / flash::kPage.u64(), 0);
    drive_.ftl().map().prefetch(offsets_[i + kLookAhead].u64() / flash::kPage.u64(), 1);
    origin ? pass_until(std::max(now_, *origin + requests[i].time))
           : wait_until_at_most(depth_ - 1);
    issue(requests[i], offsets_[i]);
  }
}

void Player::issue(const trace::Request& request, Bytes offset) {
  using enum flash::Operation;
  constexpr std::array kOperations{kRead, kWrite, kFlush, kTrim};  // by Op
  if (unused_flights_.empty()) {
    unused_flights_.push_back(flights_.size());
    flights_.emplace_back();
  }
  const uint32_t id = unused_flights_.back();
  unused_flights_.pop_back();
  flights_[id] = {now_, request.op, 0};
  Bytes left = request.op == Op::kFlush     ? Bytes{}
               : request.op == Op::kDiscard ? std::min(request.size, placement_.capacity())
                                            : request.size;
  do {
    const Bytes size = std::min(left, placement_.capacity() - offset);
    ++flights_[id].pieces;
    const flash::Command command{id, kOperations[static_cast<size_t>(request.op)], offset, size};
    noisy_ ? device_->submit(now_, command) : drive_.submit(now_, command);
    left -= size;
    offset = {};
  } while (left > Bytes{});
}

void Player::pass_until(Instant time) {
  now_ = time;
  noisy_ ? device_->advance(time, completed_) : drive_.advance(time, completed_);
  for (const auto& [id, completed] : completed_) {
    Flight& flight = flights_[id];
    if (--flight.pieces > 0) continue;
    latencies_[static_cast<size_t>(flight.op)].add(completed - flight.due);
    unused_flights_.push_back(id);
  }
  completed_.clear();
  if (drive_.counters().programmed >= samples_.back().written + sample_every_) sample();
}

void Player::wait_until_at_most(size_t flights) {
  while (flights_.size() - unused_flights_.size() > flights)
    pass_until((noisy_ ? device_->next_event() : drive_.next_event()).value());
}

// By bytes and not by time, since a cache fills in a small part of the time that it takes to fold.
void Player::sample() {
  if (samples_.size() == kMostSamples) {
    for (size_t i = 1; i < kMostSamples / 2; ++i) samples_[i] = samples_[2 * i];
    samples_.resize(kMostSamples / 2);
    sample_every_ = sample_every_ * 2;
  }
  samples_.push_back({now_, drive_.counters().programmed, drive_.ftl().state()});
}

json Player::timeline() const {
  json points = json::array();
  for (const auto& [time, written, state] : samples_) {
    points.push_back({{"seconds", to_seconds(time - Instant())},
                      {"bytes_written", written.count},
                      {"slc_size_bytes", state.slc_size.count},
                      {"slc_used_bytes", state.slc_used.count},
                      {"slc_threshold_bytes", emu::threshold_json(state.threshold)}});
  }
  return points;
}

json Player::finish() {
  wait_until_at_most(0);
  if (drive_.counters().programmed < drive_.counters().written) {
    device_->submit(now_, {.operation = flash::Operation::kFlush, .fua = true});
    while (completed_.empty()) device_->advance(now_ = device_->next_event().value(), completed_);
  }
  sample();

  const auto of = [this](Op op) -> const auto& { return latencies_.at(static_cast<size_t>(op)); };
  const flash::Counters& counters = drive_.counters();
  const double seconds = to_seconds(now_ - Instant());
  const auto per_second = [&](double count) { return seconds > 0 ? count / seconds : 0; };
  const int64_t requests = of(Op::kRead).count() + of(Op::kWrite).count();
  json result{{"requests", requests},
              {"reads", of(Op::kRead).count()},
              {"writes", of(Op::kWrite).count()},
              {"flushes", of(Op::kFlush).count()},
              {"discards", of(Op::kDiscard).count()},
              {"bytes_read", counters.read.count},
              {"bytes_written", counters.written.count},
              {"seconds", seconds},
              {"iops", per_second(static_cast<double>(requests))},
              {"read_mb_per_s", per_second(counters.read.real() / 1e6)},
              {"write_mb_per_s", per_second(counters.written.real() / 1e6)},
              {"read_latency", of(Op::kRead).summary()},
              {"write_latency", of(Op::kWrite).summary()},
              {"flush_latency", of(Op::kFlush).summary()},
              {"timeline", timeline()}};
  result.update(emu::flash_json(drive_));
  return result;
}

}  // namespace fastdrain::simulate
