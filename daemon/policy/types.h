// What goes into the policy and what comes out. Nothing in this folder makes a system call.
#pragma once

#include <optional>
#include <span>

#include "fastdrain/hint_protocol.h"
#include "fastdrain/names.h"
#include "fastdrain/units.h"

namespace fastdrain::policy {

enum class Policy { kObserve, kSwitch, kPace };
inline constexpr Names<Policy, 3> kPolicyNames{{"observe", "switch", "pace"}};

// Which dirty limits a drive wants. They are global, so the highest wish of any drive wins.
enum class Profile { kSystem, kLow, kHigh };
inline constexpr Names<Profile, 3> kProfileNames{{"system", "low", "high"}};

// Who waits on a drive. A commit waits for the whole buffer, a read does not. A light writer that
// never syncs waits only once a flood has brought on the kernel's throttling, which hits everybody.
enum class Waiting { kNobody, kReaders, kCommitters, kWriters };
inline constexpr Names<Waiting, 4> kWaitingNames{{"nobody", "readers", "committers", "writers"}};

// See choose_law() in controller.cpp.
enum class Law { kFlush, kQueue, kSeek, kHint, kCgroup };
inline constexpr Names<Law, 5> kLawNames{{"flush", "queue", "seek", "hint", "cgroup"}};

// How much the supervisor lets FastDrain do, and why it last changed its mind; see supervisor.h.
enum class Rung { kOff, kWindow, kLaw };
inline constexpr Names<Rung, 3> kRungNames{{"off", "window", "law"}};
enum class Reason { kNone, kBelowFloor, kWaitersHeld, kCrowdedOut, kPacingPaid, kRetry };
inline constexpr Names<Reason, 6> kReasonNames{
    {"none", "below-floor", "waiters-held", "crowded-out", "pacing-paid", "retry"}};

// What an administrator sees of all that: the unpaced speed is being measured, a law is in force
// (`runs` for the seek law), only the window is, or nothing.
enum class Mode { kSearch, kCruise, kRuns, kWindow, kYield };
inline constexpr Names<Mode, 5> kModeNames{{"search", "cruise", "runs", "window", "yield"}};

struct Settings {
  Policy policy = Policy::kPace;
  std::optional<Duration> latency_target{};  // for one flush; by default from its baseline latency
  double floor = 0.5;                        // the flood's least share of its unpaced speed
};

// A running total of latencies.
struct Latencies {
  int64_t count = 0;
  Duration sum{};
  double log_sum = 0;  // of nanoseconds

  static Latencies of(Duration latency, int64_t times = 1) {
    return {times, latency * times, std::log1p(latency.count()) * static_cast<double>(times)};
  }
  Latencies operator+(const Latencies& other) const {
    return {count + other.count, sum + other.sum, log_sum + other.log_sum};
  }
  Latencies operator-(const Latencies& other) const {
    return {count - other.count, sum - other.sum, log_sum - other.log_sum};
  }
  [[nodiscard]] Duration mean() const { return count > 0 ? sum / count : 0s; }
  // The geometric mean, which a few slow ones hardly move.
  [[nodiscard]] Duration typical() const {
    return count > 0 ? scaled(1ns, std::exp(log_sum / static_cast<double>(count))) : 0s;
  }
};

struct FlushSample {
  Instant issued;
  Instant done;
  Bytes written_before;  // Observation::written when it was issued
  bool had_work = true;  // a write without FUA has completed since the flush before

  [[nodiscard]] Duration latency() const { return done - issued; }
};

// What the pacer did since the last observation.
struct Metering {
  Bytes metered{};  // bulk data that waited its turn
  Bytes passed{};   // small writes that did not, but were taken out of the rate all the same
  // Sent in one piece. A module without the gate cannot split an O_DIRECT write or a large folio,
  // so this can be far more than Pace::step.
  Bytes largest_step{};
  bool backlogged = false;  // bulk data is waiting for its turn now
  Duration lump{};          // the pacer may release this much of the rate at once; 0 for the module
};

struct Observation {
  Instant now;
  // Running totals.
  Bytes written{};  // acknowledged by the drive, whoever wrote it
  int64_t writes = 0;
  Duration write_time{};

  Metering pacer{};
  std::span<const FlushSample> flushes{};  // completed since the last observation
  std::optional<Instant> flush_pending_since{};
  std::optional<hint::Status> report{};  // a fresh one, if the drive speaks the hint protocol
  Waiting waiting = Waiting::kNobody;
  bool write_cache = true;  // volatile, so that the kernel sends flushes
  bool seeks = false;       // a read far from the last one takes as long as moving a head
  int streams = 0;          // of bulk data, which take turns at the meter
  Latencies commits{};      // running totals again
  Latencies reads{};
};

struct BufferState {
  bool reported = false;  // by the drive; otherwise estimated
  Bytes capacity{};       // 0 until known
  Bytes fill{};
  Bytes queued{};  // what a Flush would have to wait for, beyond its unloaded latency
  BytesPerSecond drain_rate{};
  bool congested = false;
};

// What is worth keeping across a restart. Zero stands for unknown.
struct Learned {
  BytesPerSecond drain_rate;
  Duration unloaded_flush{};
  Bytes buffer;
};

// The settings of the meter; see struct fastdrain_pace.
struct Pace {
  BytesPerSecond rate;
  Bytes step;
  Bytes window;
  bool skips_wbt = false;  // since the window does the same work, and knows better
};

struct Decision {
  Profile profile = Profile::kSystem;
  std::optional<Pace> pace{};
  bool flush = false;  // the drive should be sent one, to measure its queue by
  // When to observe again. Empty when the drive is idle, and once a second will do.
  std::optional<Duration> next_look{};
};

}  // namespace fastdrain::policy
