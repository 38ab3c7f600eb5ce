#include <deque>
#include <random>

#include "nvme-emu/devices/kinds.h"

namespace fastdrain::devices {
namespace {

using flash::Operation;

class HardDisk : public Device {
 public:
  HardDisk(const flash::DriveSpec& spec, const Disk& disk, uint64_t seed, Keeper keeper)
      : spec_(spec), disk_(disk), keeper_(std::move(keeper)), random_(seed) {}

  void submit(Instant now, const flash::Command& command) override {
    run_until(now);
    if (command.operation == Operation::kRead) count(counters_, command);
    (command.operation == Operation::kRead ? reads_ : waiting_).push_back({command});
    work(now, false);
  }

  void advance(Instant now, std::vector<flash::Completion>& completed) override {
    run_until(now);
    agenda_.take(now, completed);
  }

  [[nodiscard]] std::optional<Instant> next_event() const override {
    return agenda_.next(current_ ? std::optional(free_at_) : std::nullopt);
  }

  void cut_power(Instant now) override {
    run_until(now);
    for (auto* queue : {&reads_, &waiting_, &cache_}) queue->clear();
    current_.reset();
    agenda_.clear();
    cached_ = {};
  }

  [[nodiscard]] hint::Status status() const override {
    return plain_status(spec_.buffer, cached_, disk_.rate);
  }
  [[nodiscard]] const flash::Counters& counters() const override { return counters_; }

 private:
  struct Job {
    flash::Command command;
    flash::Ticket ticket = 0;
  };

  [[nodiscard]] bool done_when_cached(const flash::Command& command) const {
    return command.operation == Operation::kWrite && spec_.volatile_cache && !command.fua;
  }

  void run_until(Instant now) {
    while (current_ && free_at_ <= now) {
      finish(*current_);
      current_.reset();
      work(free_at_, true);
    }
  }

  void finish(const Job& job) {
    if (!done_when_cached(job.command)) agenda_.add(free_at_, job.command.id);
    if (job.command.operation == Operation::kRead) return;
    counters_.programmed += job.command.size;
    cached_ -= job.command.size;
    const auto [first, end] = flash::pages_touched(job.command.offset, job.command.size);
    for (flash::Page page = first; page < end && keeper_.on_durable; ++page)
      keeper_.on_durable(page, (job.ticket + page - first) & flash::kTicketMask);
  }

  void admit(Instant now) {
    for (; !waiting_.empty(); waiting_.pop_front()) {
      const flash::Command& command = waiting_.front().command;
      const Bytes size = command.operation == Operation::kWrite ? command.size : Bytes{};
      if (cached_ > Bytes{} && cached_ + size > spec_.buffer) return;
      count(counters_, command);
      if (command.operation != Operation::kFlush && keeper_.on_accepted)
        keeper_.on_accepted(command, next_ticket_);
      cache_.push_back({command, next_ticket_});
      const auto [first, end] = flash::pages_touched(command.offset, size);
      next_ticket_ = (next_ticket_ + end - first) & flash::kTicketMask;
      cached_ += size;
      link_free_ = std::max(link_free_, now) + size / spec_.link_rate;
      if (done_when_cached(command)) agenda_.add(link_free_ + spec_.command_overhead, command.id);
    }
  }

  // `streaming`: the head has only just finished, so the next sector is still ahead of it.
  void work(Instant now, bool streaming) {
    admit(now);
    if (current_) return;
    for (; !cache_.empty() && cache_.front().command.operation != Operation::kWrite;
         cache_.pop_front()) {
      agenda_.add(now + spec_.command_overhead, cache_.front().command.id);
    }
    auto& source = reads_.empty() ? cache_ : reads_;
    if (source.empty()) return;
    current_ = source.front();
    source.pop_front();

    const flash::Command& command = current_->command;
    const Bytes track = disk_.rate * disk_.rotation;
    const bool far = std::max(command.offset - head_, head_ - command.offset) > track;
    const double turn =
        streaming && command.offset == head_ ? 0 : std::uniform_real_distribution()(random_);
    const bool slow = command.operation == Operation::kWrite &&
                      now.time_since_epoch() % disk_.cycle >= disk_.cycle - disk_.slow_time;
    free_at_ = now + (far ? disk_.seek : 0s) + scaled(disk_.rotation, turn) +
               command.size / (slow ? disk_.slow_rate : disk_.rate);
    head_ = command.offset + command.size;
  }

  flash::DriveSpec spec_;
  Disk disk_;
  Keeper keeper_;
  std::mt19937_64 random_;
  std::deque<Job> reads_;
  std::deque<Job> waiting_;  // for room in the cache
  std::deque<Job> cache_;
  std::optional<Job> current_;
  Instant free_at_;
  Instant link_free_;
  Bytes head_;
  Bytes cached_;
  flash::Ticket next_ticket_ = 0;
  Agenda agenda_;
  flash::Counters counters_;
};

}  // namespace

std::unique_ptr<Device> make_disk(const flash::DriveSpec& spec, const Disk& disk, uint64_t seed,
                                  const Keeper& keeper) {
  return std::make_unique<HardDisk>(spec, disk, seed, keeper);
}

}  // namespace fastdrain::devices
