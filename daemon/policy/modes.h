// The state machine of the control loop. Modes choose a gain and a grain, and estimate nothing.
//
//               two late flushes,            in time, or                 trials, of which each
//               or no more growth            after a drop                is kept only if it pays
//     +--------+ ------------> +--------+ <------------- +--------+ <--> WIDER    a longer queue
//     | SEARCH |               | LISTEN |                | CRUISE | <--> COARSER  pieces x 2
//     +--------+ <------------ +--------+ -------------> +--------+ <--> FINER    pieces / 2
//       ^    ^                            own time heard    |
//       |    +----------------------------------------------+
//       | 30 s later              below the floor
//     +-------+                                            +------+
//     | YIELD | <-- from any mode, where pacing cannot     | RUNS | <-- from any mode, if it seeks
//     +-------+     help or cannot keep the floor          +------+ --> LISTEN, in time
//
// A coarser grain doubles the pieces, the window and the queue together. A drive that charges for
// each request needs that, and one with many dies may need a wide queue. No formula covers all
// drives, so both are found by trial. A disk's throughput swings too much for that, so RUNS tries
// nothing: it sends bulk data in long runs, and each flush lets the next one go.
//
// A drop in throughput is never taken on trust. It leads to LISTEN and then to a trial. Only if
// that brings nothing back has the drive become slower.
#pragma once

#include "daemon/policy/model.h"

namespace fastdrain::policy {

// One look, as far as the modes care.
struct Progress {
  Instant now;
  // What the drive took while the flood had more to send, and in what time.
  Bytes sent;
  Duration span;
  Bytes finest;     // the piece that the rate alone would call for
  Bytes harmless;   // the largest that takes no longer than a request does alone
  bool large;       // a piece takes longer than a request's fixed cost plausibly does
  bool stalled;     // writes wait
  bool flowing;     // the flood has not rested
  bool by_flushes;  // they are what paces this drive
  double floor;
};

class Modes {
 public:
  void update(const DriveModel& model, const Progress& look);
  // Adds up the time in which pacing was of no use; a negative `span` takes some away. It also ends
  // YIELD.
  void watch_for_futility(Instant now, Duration span);
  // The rate that the model starts from needs no search.
  void skip_search() { mode_ = Mode::kListen; }

  // Pieces are not ours to choose, so there is nothing to try.
  void cruise() { enter(Mode::kCruise); }

  [[nodiscard]] Mode mode() const { return mode_; }
  // Whether LISTEN came of a change in the drive, and not of routine.
  [[nodiscard]] bool surprised() const { return surprised_; }
  // Whether the queue is to be as long as a flush's own time.
  [[nodiscard]] bool wide() const { return rounds_ < wide_until_ || mode_ == Mode::kWider; }
  // The most that the drive has taken in a round, since it last proved to have slowed.
  [[nodiscard]] BytesPerSecond capacity() const { return capacity_; }
  [[nodiscard]] Bytes piece(Bytes finest) const {
    return std::clamp(trial_.value_or(grain_), finest, kParams.largest_piece);
  }

 private:
  void enter(Mode mode, std::optional<Bytes> trial = std::nullopt);
  void listen(bool surprised);
  void yield(Instant now);
  void end_cruise(BytesPerSecond throughput, const DriveModel& model, const Progress& look);
  void end_wider(const DriveModel& model);
  void end_coarser(BytesPerSecond throughput, const Progress& look);
  void end_finer(BytesPerSecond throughput, const Progress& look);
  void widen();
  void put_off_finer(int factor);

  Mode mode_ = Mode::kSearch;
  Bytes grain_;  // the least piece that trials have shown to be needed
  std::optional<Bytes> trial_;

  Bytes round_sent_;
  Duration round_time_{};
  bool settling_ = false;     // the first round of a trial does not count
  BytesPerSecond reference_;  // of the last round before a trial
  BytesPerSecond capacity_;   // what the drive has shown that it can take
  bool checking_ = true;      // the last round of CRUISE was a drop already
  bool surprised_ = false;
  BytesPerSecond narrow_rate_;  // as WIDER began
  int widenings_ = 0;
  int wide_until_ = 0;
  int wider_spacing_ = 1;
  int next_wider_ = 0;
  int rounds_ = 0;  // of CRUISE
  int coarser_spacing_ = 1;
  int next_coarser_ = 0;
  int finer_spacing_ = 1;  // in rounds; grows when a finer grain had to be given up again
  int next_finer_ = 0;
  int64_t measurements_ = 0;
  int64_t hearings_ = 0;
  Duration futile_{};
  Instant yield_ends_;
  Instant runs_end_;
};

}  // namespace fastdrain::policy
