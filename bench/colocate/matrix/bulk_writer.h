// The throughput side: a shell command, run again and again.
#pragma once

#include "bench/process/process.h"

namespace fastdrain::bench {

// The round that is running ends with it.
class BulkWriter {
 public:
  // The script gets the number of the round as $1. Rounds start once a `period`, or back to back.
  BulkWriter(std::string script, Command surroundings, Duration period)
      : script_(std::move(script)), surroundings_(std::move(surroundings)), period_(period) {}

  // Starts rounds as they fall due. Throws if one fails.
  void run_until(Instant deadline);
  // Over those that have ended.
  [[nodiscard]] double rounds_per_second() const;

 private:
  std::string script_;
  Command surroundings_;
  Duration period_;
  std::optional<Instant> next_round_;
  int rounds_ = 0;
  Instant first_began_;
  Instant last_ended_;
  std::optional<Process> running_;
};

}  // namespace fastdrain::bench
