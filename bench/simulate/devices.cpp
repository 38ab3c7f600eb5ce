#include "bench/simulate/devices.h"

#include <deque>
#include <map>
#include <random>
#include <set>

namespace fastdrain::simulate {
namespace {

using flash::Command;
using flash::Completion;

// Commands whose time of completion is settled.
class Agenda {
 public:
  void add(Instant time, uint64_t id) { due_.emplace(time, id); }
  void take(Instant now, std::vector<Completion>& completed) {
    for (; !due_.empty() && due_.begin()->first <= now; due_.erase(due_.begin()))
      completed.push_back({due_.begin()->second, due_.begin()->first});
  }
  [[nodiscard]] std::optional<Instant> next(std::optional<Instant> other = std::nullopt) const {
    return due_.empty() ? other : std::min(due_.begin()->first, other.value_or(Instant::max()));
  }

 private:
  std::multimap<Instant, uint64_t> due_;
};

// The plain model runs on a clock of its own, which stops during a stall.
class NoisyFlash : public Device {
 public:
  NoisyFlash(const flash::DriveSpec& spec, const Noise& noise, uint64_t seed)
      : drive_(spec), noise_(noise), random_(seed), next_stall_(noise.stall_spacing) {}

  void submit(Instant now, const Command& command) override {
    if (command.operation == flash::Operation::kFlush) flushes_.insert(command.id);
    drive_.submit(own_time(now), command);
  }

  void advance(Instant now, std::vector<Completion>& completed) override {
    done_.clear();
    drive_.advance(own_time(now), done_);
    for (const Completion& completion : done_) {
      const bool costs = flushes_.erase(completion.id) > 0 && noise_.flush_cost > 0s;
      const double factor = costs ? std::lognormal_distribution(0.0, noise_.flush_sigma)(random_) : 0;
      agenda_.add(now + scaled(noise_.flush_cost, factor), completion.id);
    }
    agenda_.take(now, completed);
    if (noise_.stall > 0s && durable() >= next_stall_ && now >= stall_ends_) {
      next_stall_ += noise_.stall_spacing;
      stall_ends_ = now + noise_.stall;
      stalled_ += noise_.stall;
    }
  }

  [[nodiscard]] std::optional<Instant> next_event() const override {
    const auto event = drive_.next_event();
    return agenda_.next(event ? std::optional(*event + stalled_) : std::nullopt);
  }
  [[nodiscard]] Bytes durable() const override { return drive_.counters().programmed; }
  [[nodiscard]] bool write_cache() const override { return drive_.spec().volatile_cache; }
  [[nodiscard]] std::optional<hint::Status> status() const override { return drive_.status(); }

 private:
  [[nodiscard]] Instant own_time(Instant now) const {
    return std::max(now, stall_ends_) - stalled_;
  }

  flash::Drive drive_;
  Noise noise_;
  std::mt19937_64 random_;
  std::set<uint64_t> flushes_;
  std::vector<Completion> done_;
  Agenda agenda_;
  Bytes next_stall_;
  Instant stall_ends_;
  Duration stalled_{};
};

class CloudVolume : public Device {
 public:
  CloudVolume(const Volume& volume, uint64_t seed) : volume_(volume), random_(seed) {}

  void submit(Instant now, const Command& command) override {
    const double operations = std::ceil(command.size / volume_.largest_operation);
    // Each bucket is kept as the time at which it was, or will be, empty.
    const Instant full = now - volume_.burst;
    operations_empty_ = std::max(operations_empty_, full) +
                        from_seconds(operations / volume_.operations_per_second);
    bytes_empty_ = std::max(bytes_empty_, full) + command.size / volume_.rate;
    const Instant done = std::max({now, operations_empty_, bytes_empty_}) +
                         scaled(volume_.latency, std::lognormal_distribution(0.0, 0.25)(random_));
    agenda_.add(done, command.id);
    if (command.operation == flash::Operation::kWrite) writes_[command.id] = command.size;
  }

  void advance(Instant now, std::vector<Completion>& completed) override {
    agenda_.take(now, completed);
    for (const Completion& completion : completed) {
      if (const auto write = writes_.extract(completion.id)) durable_ += write.mapped();
    }
  }

  [[nodiscard]] std::optional<Instant> next_event() const override { return agenda_.next(); }
  [[nodiscard]] Bytes durable() const override { return durable_; }
  [[nodiscard]] bool write_cache() const override { return false; }

 private:
  Volume volume_;
  std::mt19937_64 random_;
  Instant operations_empty_;
  Instant bytes_empty_;
  std::map<uint64_t, Bytes> writes_;
  Agenda agenda_;
  Bytes durable_;
};

class HardDisk : public Device {
 public:
  HardDisk(const Disk& disk, uint64_t seed) : disk_(disk), random_(seed) {}

  void submit(Instant now, const Command& command) override {
    (command.operation == flash::Operation::kRead ? reads_ : waiting_).push_back(command);
    work(now, false);
  }

  void advance(Instant now, std::vector<Completion>& completed) override {
    while (current_ && free_at_ <= now) {
      if (current_->operation == flash::Operation::kRead) {
        agenda_.add(free_at_, current_->id);
      } else {
        durable_ += current_->size;
        cached_ -= current_->size;
      }
      current_.reset();
      work(free_at_, true);
    }
    agenda_.take(now, completed);
  }

  [[nodiscard]] std::optional<Instant> next_event() const override {
    return agenda_.next(current_ ? std::optional(free_at_) : std::nullopt);
  }
  [[nodiscard]] Bytes durable() const override { return durable_; }
  [[nodiscard]] bool write_cache() const override { return true; }

 private:
  static constexpr BytesPerSecond kLink = 550_MBps;  // SATA 3

  // `streaming`: the head has only just finished, so the next sector is still ahead of it.
  void work(Instant now, bool streaming) {
    for (; !waiting_.empty() && cached_ + waiting_.front().size <= disk_.cache;
         waiting_.pop_front()) {
      const Command& command = waiting_.front();
      cache_.push_back(command);
      cached_ += command.size;
      link_free_ = std::max(link_free_, now) + command.size / kLink;
      if (command.operation == flash::Operation::kWrite) agenda_.add(link_free_, command.id);
    }
    if (current_) return;
    for (; !cache_.empty() && cache_.front().operation == flash::Operation::kFlush;
         cache_.pop_front()) {
      agenda_.add(now, cache_.front().id);
    }
    auto& source = reads_.empty() ? cache_ : reads_;
    if (source.empty()) return;
    current_ = source.front();
    source.pop_front();
    const bool in_place = current_->offset == head_;
    const Duration turn = scaled(disk_.rotation, std::uniform_real_distribution()(random_));
    free_at_ = now + (in_place ? 0s : disk_.seek) + (in_place && streaming ? 0s : turn) +
               current_->size / disk_.rate;
    head_ = current_->offset + current_->size;
  }

  Disk disk_;
  std::mt19937_64 random_;
  std::deque<Command> reads_;
  std::deque<Command> waiting_;  // for room in the cache
  std::deque<Command> cache_;
  std::optional<Command> current_;
  Instant free_at_;
  Instant link_free_;
  Bytes head_;
  Bytes cached_;
  Bytes durable_;
  Agenda agenda_;
};

}  // namespace

std::unique_ptr<Device> make_device(const DeviceKind& kind, const flash::DriveSpec& flash,
                                    uint64_t seed) {
  if (const auto* volume = std::get_if<Volume>(&kind))
    return std::make_unique<CloudVolume>(*volume, seed);
  if (const auto* disk = std::get_if<Disk>(&kind)) return std::make_unique<HardDisk>(*disk, seed);
  return std::make_unique<NoisyFlash>(flash, std::get<Noise>(kind), seed);
}

}  // namespace fastdrain::simulate
