// The throughput side: a shell command, run again and again.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>

#include "fastdrain/units.h"

namespace fastdrain::bench {

class BulkWriter {
 public:
  // The command gets the number of the round as $1. Rounds start once a `period`, or back to back.
  BulkWriter(std::string command, std::string directory, Duration period)
      : command_(std::move(command)), directory_(std::move(directory)), period_(period) {}
  BulkWriter(const BulkWriter&) = delete;
  BulkWriter& operator=(const BulkWriter&) = delete;
  // Kills the round that is running.
  ~BulkWriter();

  // Starts rounds as they fall due. Throws if one fails.
  void run_until(Instant deadline);

 private:
  void start_round();
  void reap_round(Instant deadline);

  std::string command_;
  std::string directory_;
  Duration period_;
  std::optional<Instant> next_round_;
  int rounds_ = 0;
  pid_t running_ = 0;  // also its process group
};

}  // namespace fastdrain::bench
