// What is known of one drive. It alone owns the estimates; the modes only say how they are driving.
//
// A flush completes when all that came before it is durable. So its latency, less its own time, is
// the queue at that moment. Between flushes the queue is carried forward as a fluid:
//
//     queue += bytes acknowledged / rate - time passed
//
// Each flush then corrects both the queue and the rate, as in an alpha-beta filter. Two cases are
// too far off for that:
//
//  - Two late flushes in a row show a drive that was busy all along, so the bytes that they covered
//    are its rate. One alone may be the drive's own stall, and changes only the queue.
//  - A run of flushes that find no queue while we send all we may shows only that the drive is
//    faster than we think. The rate then grows exponentially, as in TCP's slow start.
//
// A flush's own time is measured under load, while we send well below the rate. What is left then
// is the drive's noise, its seeks and its busy dies, and slowing down further would not cure it.
//
// Where flushes tell nothing, the throughput of a flood that always has more to send is the rate.
#pragma once

#include "daemon/policy/baseline.h"
#include "daemon/policy/params.h"
#include "daemon/policy/types.h"

namespace fastdrain::policy {

// How the drive is being driven, which decides what its flushes mean.
struct Stance {
  Duration aim{};          // the queue that is wanted
  bool searching = false;  // the rate is only a guess, and is to grow at full speed
  bool listening = false;  // we send well below the rate
  bool wide = false;       // the aim is as long as a flush's own time
  bool by_flushes = true;  // they show the queue
};

class DriveModel {
 public:
  void assume(const Learned& learned);
  // `saturated`: the drive or the meter was the limit during this look, and not the writers.
  void update(const Observation& last, const Observation& now, const Stance& stance,
              bool saturated);
  // Makes the next flushes that are listened to replace the old ones, and not join them.
  void doubt_own_time() { doubted_ = true; }

  // At which the queue that flushes wait for drains.
  [[nodiscard]] BytesPerSecond rate() const { return rate_; }
  // What the drive has lately taken of a flood, over a long and a short time.
  [[nodiscard]] BytesPerSecond throughput() const { return throughput_; }
  [[nodiscard]] BytesPerSecond recent_throughput() const { return recent_throughput_; }
  // The most that it has lately taken. It fades quickly only under a queue that is beyond doubt.
  [[nodiscard]] BytesPerSecond peak() const { return peak_; }
  [[nodiscard]] BytesPerSecond unmetered() const { return unmetered_; }
  [[nodiscard]] Duration queue(const Observation& now) const;
  [[nodiscard]] Bytes unflushed(const Observation& now) const {
    return now.written - previous_.written_before;
  }
  // The part of a flush's latency that its bytes do not explain: on a disk, the head's travels.
  [[nodiscard]] Duration overhead() const { return overhead_; }
  // The mean latency of writes over the last few lumps of a cgroup limit.
  [[nodiscard]] Duration write_wait() const { return write_wait_; }
  // Whether the queue is far too long, although most of what arrives is not ours to meter.
  [[nodiscard]] bool swamped(const Observation& now, Duration aim) const {
    return queue(now) > late_after() + aim && unmetered_ > recent_throughput_ * kParams.well_below;
  }
  [[nodiscard]] const Baseline& own_time() const { return loaded_.known() ? loaded_ : unloaded_; }
  [[nodiscard]] const Baseline& unloaded() const { return unloaded_; }
  // Flushes keep finding no queue at a rate far below what the drive has lately taken.
  [[nodiscard]] bool recovering() const {
    return clear_run_ >= kParams.clear_run && rate_ < peak_ * kParams.well_below;
  }
  // How many flushes in a row have found the queue that we aim for.
  [[nodiscard]] int queued_run() const { return queued_run_; }
  // Whether single flushes are late now and then, as behind a seek or in a stall.
  [[nodiscard]] bool hiccups() const {
    return previous_.done - last_lone_late_ < kParams.yield_time;
  }
  // Whether it behaves as if a head had to leave and return.
  [[nodiscard]] bool seeks() const;
  [[nodiscard]] bool doubts_own_time() const { return doubted_; }
  [[nodiscard]] Instant last_flush() const { return previous_.done; }

  // Counts that only grow: of flushes that showed the rate outright, and of rounds of listening.
  [[nodiscard]] int64_t measurements() const { return measurements_; }
  [[nodiscard]] int64_t hearings() const { return hearings_; }

 private:
  // One flush, and what happened since the one before.
  struct Interval {
    FlushSample flush;
    Bytes covered;
    Duration span;
  };

  void track_throughput(const Observation& last, const Observation& now, bool saturated);
  void track_lumps(const Observation& now, const Stance& stance);
  void note_symptoms(const Interval& interval, const Stance& stance);
  void take_late_flush(const Interval& interval, Duration late, const Stance& stance);
  void take_flush(const Interval& interval, const Observation& now, const Stance& stance);
  [[nodiscard]] Duration late_after() const;
  void listen(Duration latency);
  [[nodiscard]] BytesPerSecond measure(const Interval& interval, bool lumpy);
  [[nodiscard]] double growth(const Interval& interval, Duration delay, const Stance& stance,
                              Duration lump);
  void set_rate(BytesPerSecond rate);

  BytesPerSecond rate_ = kParams.first_rate;
  BytesPerSecond throughput_ = kParams.first_rate;
  BytesPerSecond recent_throughput_ = kParams.first_rate;
  BytesPerSecond peak_;  // of the throughput, fading
  BytesPerSecond unmetered_;
  Duration time_saturated_{};
  Duration queue_{};
  Duration overhead_{};
  Duration write_wait_{};
  Duration foreseen_{};  // the longest that others have made it since the last flush

  Baseline unloaded_;
  Baseline loaded_;
  std::optional<std::vector<Duration>> heard_;  // while listening, from its second flush on
  bool doubted_ = false;

  FlushSample previous_{};
  Instant busy_since_;  // when data began to arrive after `previous_`
  Instant last_metered_;
  Instant last_late_;
  Instant last_lone_late_ = Instant{} - kParams.yield_time;
  int late_run_ = 0;
  uint64_t slow_flushes_ = 0;  // a bit for each of the latest
  std::array<BytesPerSecond, 2> earlier_lumps_{};
  std::optional<Observation> before_lumps_;  // a few lumps ago
  bool ever_stalled_ = false;
  bool lumpy_ = false;
  bool searching_ = false;
  bool wide_ = false;
  int clear_run_ = 0;
  int queued_run_ = 0;
  int64_t measurements_ = 0;
  int64_t hearings_ = 0;
};

}  // namespace fastdrain::policy
