// The drive's controller: when it fetches commands, and what they cost beyond the flash.
#include "nvme-emu/flash/drive.h"

namespace fastdrain::flash {

bool Drive::may_fetch() const {
  const int slots = spec_.controller.write_slots;
  return !blocking_flush_ && now_ >= blocked_until_ &&
         (slots == 0 || std::ssize(waiting_writes_) < slots);
}

void Drive::fetch_commands() {
  for (; !unfetched_.empty() && may_fetch(); unfetched_.pop_front()) execute(unfetched_.front());
}

[[gnu::flatten]] void Drive::execute(const Command& command) {
  if (command.operation != Operation::kFlush) {
    const bool reads = command.operation == Operation::kRead || command.size == Bytes{};
    return reads ? read(command) : write(command);
  }
  ++counters_.flushes;
  if (!spec_.volatile_cache && !command.fua) return complete(now_ + command_overhead(), command.id);
  if (spec_.controller.flush_blocks) blocking_flush_ = command.id;
  if (!buffer_.add_flush(command.id)) end_durable_command(command.id);
}

// The data of a Flush or a FUA write is in flash.
[[gnu::noinline]] void Drive::end_durable_command(uint64_t id) {
  const Instant end =
      now_ + command_overhead() + (spec_.volatile_cache ? spec_.controller.flush_overhead : 0ns);
  complete(end, id);
  if (blocking_flush_ != id) return;
  blocking_flush_.reset();
  blocked_until_ = end;
  schedule(end, kWake);
}

// Returns when the dies go on.
Instant Drive::stop_dies(Duration time) {
  if (time == 0ns) return now_;
  stopped_until_ = std::max(stopped_until_, now_) + time;
  for (Die& die : dies_) {
    die.reads_end = std::max(die.reads_end, now_) + time;
    if (!die.busy) continue;
    die.end += time;
    if (die.erase_end > now_) die.erase_end += time;
  }
  return stopped_until_;
}

Duration Drive::command_overhead() {
  const double sigma = spec_.controller.command_sigma;
  if (sigma == 0) return spec_.command_overhead;
  return scaled(spec_.command_overhead, std::lognormal_distribution(0.0, sigma)(random_));
}

}  // namespace fastdrain::flash
