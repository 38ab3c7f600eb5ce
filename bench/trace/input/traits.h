// What is known of a trace's file once it is open.
#pragma once

#include "bench/trace/input/request.h"

namespace fastdrain::trace {

enum class Quantity : uint8_t { kOffset, kSize, kTime, kLatency };
inline constexpr Names<Quantity, 4> kQuantityNames{{"offset", "size", "time", "latency"}};

// Where a unit comes from, from the most certain to the least.
enum class Basis : uint8_t {
  kChosen,   // the user gave it
  kFixed,    // the program that writes the format knows no other
  kStated,   // a heading gives it
  kImplied,  // the usual one for a format or a column that the user named
  kAssumed,  // the usual one for a format or a heading that was detected
};

struct CountedIn {
  int64_t unit = 1;  // in bytes or nanoseconds
  Basis basis = Basis::kFixed;
};

struct Traits {
  std::string format;
  Level level = Level::kBlock;
  bool timed = true;  // may turn true as the file is read
  bool has_completions = false;
  bool counts_from_1970 = false;
  std::array<CountedIn, 4> units{};  // by Quantity

  CountedIn& operator[](Quantity quantity) { return units.at(static_cast<size_t>(quantity)); }
  const CountedIn& operator[](Quantity quantity) const {
    return units.at(static_cast<size_t>(quantity));
  }
};

// As --columns spells it, or as a sentence does.
inline std::string unit_name(Quantity quantity, int64_t unit, bool in_option = false) {
  if (quantity >= Quantity::kTime) {
    static const std::map<int64_t, std::string> kUsual{
        {1, "ns"}, {1000, "us"}, {1'000'000, "ms"}, {1'000'000'000, "s"}};
    const auto found = kUsual.find(unit);
    return found != kUsual.end() ? found->second
                                 : fmt::format("{}{}ns", unit, in_option ? "" : " ");
  }
  if (unit == 1) return "bytes";
  if (unit == kSector.count) return in_option ? "sector" : "sectors";
  if (unit == (1_KiB).count) return "KiB";
  return in_option ? fmt::format("{}KiB", unit / (1_KiB).count)
                   : "blocks of " + to_string(Bytes{unit});
}

}  // namespace fastdrain::trace
