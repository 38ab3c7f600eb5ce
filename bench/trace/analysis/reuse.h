// How data is used again: dependencies and footprints, as in the cloud storage study.
//
// An object is a block or a file. All that must be known of its past fits in one word, its History,
// so that memory follows the footprint.
#pragma once

#include "bench/trace/analysis/timeline.h"

namespace fastdrain::trace {

class Reuse {
 public:
  // 0 for an object that is new. Objects with equal histories may be passed together.
  using History = uint64_t;

  // Before the objects of each request.
  void advance(const Request& request) {
    if (request.time >= windows_[1].end) roll(request.time);
    now_ = std::min(request.time / kTick, kLastTick);
    op_ = static_cast<size_t>(request.op);
  }

  // After advance(), for each request that has objects.
  void count_traffic(Bytes size) { traffic_ += size.real(); }

  // Returns the objects' new history. `bytes` is what they hold together. `parts` has a bit for
  // each sector of a block that is used: an access that shares none with earlier ones depends on
  // none.
  History touch(History history, int64_t objects, Bytes bytes, uint8_t parts = UINT8_MAX);

  [[nodiscard]] static bool is_active(History history) { return (history & 1U) != 0; }
  [[nodiscard]] nlohmann::json dependencies(bool timed) const;
  [[nodiscard]] nlohmann::json footprint() const;
  [[nodiscard]] nlohmann::json footprints_by_window() const;
  // For each length of window of which the trace has from 2 to 2,048, the figures of every one.
  [[nodiscard]] nlohmann::json footprints_over_time() const;

 private:
  static constexpr Duration kTick = 1us;
  static constexpr int64_t kLastTick = (int64_t{1} << 50U) - 1;  // 35 years
  static constexpr std::array<Duration, 12> kGaps{1ms,   10ms, 100ms, 1s,   10s,  1min,
                                                  10min, 1h,   24h,   168h, 720h, Duration::max()};

  struct Footprint {
    int64_t objects = 0;
    double bytes = 0;
    int64_t active_objects = 0;
    double active_bytes = 0;
  };
  struct Window {
    Duration length;
    Duration end = length;
    int64_t start_tick = 0;
    Footprint current{};
    Footprint sum{};
    Footprint most{};
    double traffic_before = 0;
    std::vector<std::array<double, 3>> series{};  // traffic, bytes and active bytes

    void close(double traffic);
  };

  static size_t gap_class(int64_t ticks);
  void roll(Duration time);

  int64_t now_ = 0;
  size_t op_ = 0;
  double traffic_ = 0;
  std::array<Window, 5> windows_{{{Duration::max()}, {1s}, {1min}, {1h}, {24h}}};
  std::array<int64_t, 2> touches_{};
  std::array<std::array<int64_t, kGaps.size()>, 4> pairs_{};  // by first op, second op and gap
};

}  // namespace fastdrain::trace
