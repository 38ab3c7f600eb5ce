#include "bench/colocate/matrix/bulk_writer.h"

#include "bench/process/interruption.h"

namespace fastdrain::bench {

void BulkWriter::run_until(Instant deadline) {
  for (Instant now = Clock::now(); now < deadline; now = Clock::now()) {
    Interruption::throw_if_requested();
    const Instant due = script_.empty() ? deadline : next_round_.value_or(now);
    if (running_) {
      if (!running_->wait_until(std::min(deadline, now + 250ms))) continue;
      if (!running_->succeeded()) running_->fail("the writer failed: " + script_);
      running_.reset();
      last_ended_ = Clock::now();
    } else if (now < due) {
      sleep_unless_stopped(std::min(due, deadline));
    } else {
      if (rounds_ == 0) first_began_ = now;
      running_.emplace(surroundings_.shell(script_, std::to_string(rounds_++)));
      next_round_ = due + period_;
    }
  }
}

double BulkWriter::rounds_per_second() const {
  const int ended = rounds_ - (running_ ? 1 : 0);
  return ended > 0 ? ended / to_seconds(last_ended_ - first_began_) : 0;
}

}  // namespace fastdrain::bench
