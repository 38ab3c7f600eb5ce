// The module's meter, for the closed loop: deficit round robin over one lane for each sender, and
// one window for all. It follows kmod/meter.c, fairness.c, window.c, pieces.c and watchdog.c rule
// for rule, and has their constants. It leaves out what only a kernel has: cgroups, chunks of
// volumes, reads, discards and escapes.
#pragma once

#include <deque>
#include <functional>
#include <utility>
#include <vector>

#include "daemon/policy/types.h"

namespace fastdrain::simulate {

class Meter {
 public:
  struct Chunk {
    size_t lane;
    Bytes offset;
    Bytes size;
    bool in_window;  // end_chunk() must be called for it
  };
  struct Options {
    size_t lanes = 1;
    Bytes least_chunk{};   // what cannot be split
    bool watchdog = true;  // sends whole what has been held for too long
  };

  Meter(const Options& options, std::function<void(const Chunk&)> send);

  // Hands out the turns that are due. The other calls happen at the latest `now`.
  void advance(Instant now);
  [[nodiscard]] Instant next_event() const;

  void set_pace(const std::optional<policy::Pace>& pace);
  // Holds a bio, or sends it. A buffered one comes through the gate.
  void offer(size_t lane, Bytes offset, Bytes size, bool gated);
  // A commit is never held, and pays afterwards.
  void charge_commit(size_t lane, Bytes size);
  void end_chunk(const Chunk& chunk);

  [[nodiscard]] bool paced() const { return pace_.has_value(); }
  // What the gate lets the lane's sender write back now; 0 if it must wait.
  [[nodiscard]] Bytes next_slice(size_t lane) const;
  [[nodiscard]] Bytes held(size_t lane) const { return lanes_[lane].held; }
  // Since the last call.
  policy::Metering collect();
  // Whether bulk data has begun to flow after a rest, since the last call.
  bool take_drain_event() { return std::exchange(drain_began_, false); }

 private:
  struct Bio {
    Bytes offset;
    Bytes size;
    Instant since;
  };
  struct Lane {
    std::deque<Bio> bios;
    Bytes held;
    Bytes balance;
    Bytes in_flight;
    Instant calm_at;
    Instant cutoff;        // bios that were held by then are overdue
    bool queued = false;   // for a turn
    bool in_line = false;  // for room in the window
    bool gated = false;
    bool busy = false;  // as of `load_at`
    Duration load{};    // by how much its busy time has lately exceeded its idle time
    Instant load_at;
  };
  struct Line {
    std::deque<size_t> ahead;  // sparse lanes
    std::deque<size_t> behind;
    int passes = 0;

    [[nodiscard]] bool empty() const { return ahead.empty() && behind.empty(); }
    size_t take();
  };

  [[nodiscard]] bool has_room() const;
  [[nodiscard]] bool is_calm(const Lane& lane) const;
  [[nodiscard]] Bytes grant_for(const Lane& lane) const;
  void note_load(Lane& lane) const;
  void join(Line& line, size_t index);
  void charge(Lane& lane, Bytes size);
  void send(size_t index, Bytes offset, Bytes size, bool in_window);
  void send_held(size_t index, bool metered);
  void serve(size_t index);
  void admit();
  void lane_changed(size_t index);
  void earn();
  void deal();
  void check_lanes();

  Options options_;
  std::function<void(const Chunk&)> send_;
  std::vector<Lane> lanes_;
  Line turns_;
  Line line_;
  std::optional<policy::Pace> pace_;
  Instant now_;
  double credit_ = 0;  // bytes
  Instant credit_at_;
  Bytes in_flight_;
  Bytes held_;

  Instant next_check_;
  Bytes drained_since_check_;
  BytesPerSecond speed_;
  Instant drained_at_;
  bool drain_began_ = false;
  policy::Metering metering_;
};

}  // namespace fastdrain::simulate
