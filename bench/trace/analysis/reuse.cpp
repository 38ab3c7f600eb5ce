#include "bench/trace/analysis/reuse.h"

#include <bit>

namespace fastdrain::trace {
namespace {

// From the bottom, a History has a bit for each window in which the object is active, the last op,
// the parts that have been used, and the tick of the last access.
constexpr unsigned kOpBit = 5;
constexpr unsigned kPartsShift = 6;
constexpr unsigned kTickShift = 14;

constexpr int64_t kLongestSeries = 2048;

}  // namespace

void Reuse::Window::close(double traffic) {
  if (end / length <= kLongestSeries) {
    series.resize(end / length);
    series.back() = {traffic - traffic_before, current.bytes, current.active_bytes};
  }
  traffic_before = traffic;
  sum.objects += current.objects;
  sum.bytes += current.bytes;
  sum.active_objects += current.active_objects;
  sum.active_bytes += current.active_bytes;
  most.objects = std::max(most.objects, current.objects);
  most.bytes = std::max(most.bytes, current.bytes);
  most.active_objects = std::max(most.active_objects, current.active_objects);
  most.active_bytes = std::max(most.active_bytes, current.active_bytes);
  current = {};
}

void Reuse::roll(Duration time) {
  for (Window& window : windows_) {
    if (time < window.end) continue;
    window.close(traffic_);
    const Duration start = time - time % window.length;
    window.start_tick = start / kTick;
    window.end = start + window.length;
  }
}

// How many of kGaps are shorter. At most one of them lies between two powers of two, so a table by
// the number of bits leaves one comparison.
size_t Reuse::gap_class(int64_t ticks) {
  struct Bound {
    size_t shorter = 0;
    int64_t next = 0;
  };
  static constexpr auto kByBits = [] {
    std::array<Bound, 52> table{};
    for (size_t bits = 0; bits < table.size(); ++bits) {
      const int64_t least = (int64_t{1} << bits) / 2;
      for (const Duration limit : kGaps) table[bits].shorter += limit / kTick < least ? 1 : 0;
      table[bits].next = kGaps[table[bits].shorter] / kTick;
    }
    return table;
  }();
  const Bound& bound = kByBits[std::bit_width(static_cast<uint64_t>(std::max<int64_t>(ticks, 0)))];
  return bound.shorter + (ticks > bound.next ? 1 : 0);
}

Reuse::History Reuse::touch(History history, int64_t objects, Bytes bytes, uint8_t parts) {
  const History used = history >> kPartsShift & UINT8_MAX;
  const int64_t last = history != 0 ? static_cast<int64_t>(history >> kTickShift) : -1;
  History next =
      static_cast<History>(now_) << kTickShift | (used | parts) << kPartsShift | op_ << kOpBit;
  for (size_t i = 0; i < windows_.size(); ++i) {
    Footprint& footprint = windows_[i].current;
    if (last < windows_[i].start_tick) {
      footprint.objects += objects;
      footprint.bytes += bytes.real();
      continue;
    }
    next |= 1U << i;
    if ((history >> i & 1U) != 0) continue;
    footprint.active_objects += objects;
    footprint.active_bytes += bytes.real();
  }
  touches_[op_] += objects;
  if ((used & parts) == 0) return next;
  const size_t gap = gap_class(now_ - last);
  pairs_[(history >> kOpBit & 1U) * 2 + op_][gap] += objects;
  return next;
}

nlohmann::json Reuse::dependencies(bool timed) const {
  constexpr std::array kNames{"read_after_read", "write_after_read", "read_after_write",
                              "write_after_write"};
  auto list = nlohmann::json::array();
  std::array<int64_t, 4> within{};
  for (size_t gap = 0; gap < kGaps.size(); ++gap) {
    const bool ever = gap + 1 == kGaps.size();
    nlohmann::json row{
        {"window_seconds", ever ? nlohmann::json() : nlohmann::json(to_seconds(kGaps[gap]))}};
    for (size_t kind = 0; kind < kNames.size(); ++kind)
      row[kNames[kind]] = ratio(within[kind] += pairs_[kind][gap], touches_[kind / 2]);
    if (ever || (timed && kGaps[gap] < now_ * kTick)) list.push_back(row);
  }
  return list;
}

nlohmann::json Reuse::footprint() const {
  const Footprint& whole = windows_[0].current;
  return {{"objects", whole.objects},
          {"bytes", std::llround(whole.bytes)},
          {"active_objects", whole.active_objects},
          {"active_bytes", std::llround(whole.active_bytes)}};
}

nlohmann::json Reuse::footprints_by_window() const {
  auto list = nlohmann::json::array();
  for (Window window : std::span(windows_).subspan(1)) {
    const int64_t count = window.end / window.length;
    if (count < 2) break;
    window.close(traffic_);
    list.push_back({{"window_seconds", window.length / 1s},
                    {"mean_objects", ratio(window.sum.objects, count)},
                    {"mean_bytes", ratio(window.sum.bytes, count)},
                    {"max_bytes", window.most.bytes},
                    {"mean_active_objects", ratio(window.sum.active_objects, count)},
                    {"mean_active_bytes", ratio(window.sum.active_bytes, count)},
                    {"max_active_bytes", window.most.active_bytes}});
  }
  return list;
}

nlohmann::json Reuse::footprints_over_time() const {
  auto list = nlohmann::json::array();
  for (Window window : std::span(windows_).subspan(1)) {
    const int64_t count = window.end / window.length;
    if (count < 2 || count > kLongestSeries) continue;
    window.close(traffic_);
    nlohmann::json& row = list.emplace_back();
    row["window_seconds"] = window.length / 1s;
    for (const auto& [traffic, bytes, active_bytes] : window.series) {
      row["traffic_bytes"].push_back(traffic);
      row["bytes"].push_back(bytes);
      row["active_bytes"].push_back(active_bytes);
    }
  }
  return list;
}

}  // namespace fastdrain::trace
