// The closed loop's bulk writers: files that one flusher writes back in turn, or threads that each
// make one direct write at a time.
#pragma once

#include "bench/control/closed_loop.h"
#include "bench/control/meter.h"
#include "daemon/policy/census.h"

namespace fastdrain::simulate {

class Flood {
 public:
  // It has the meter's first lanes, one for each stream.
  Flood(const Scenario& scenario, Meter& meter, Instant start);

  // Offers the meter whatever the streams have ready.
  void run(Instant now);
  [[nodiscard]] Instant next_event() const { return next_burst_; }
  // The drive has acknowledged a chunk.
  void end_chunk(const Meter::Chunk& chunk);
  // Adds what each stream's thread has written since the last call.
  void report(std::vector<policy::ThreadActivity>& activity);

 private:
  struct Stream {
    Bytes begin;  // of its file on the drive
    Bytes position{};
    Bytes unfinished{};  // of its direct write
    Bytes unreported{};
  };

  void write(size_t index, Bytes size);
  void write_back();

  const Scenario& scenario_;
  Meter& meter_;
  Bytes file_size_;
  Bytes turn_;  // what the flusher writes of one file before it goes to the next
  std::vector<Stream> streams_;
  std::vector<size_t> ready_;  // direct streams with no write under way
  Instant next_burst_;
  Bytes unwritten_;
  Bytes offered_;
  Bytes unfinished_;
};

}  // namespace fastdrain::simulate
