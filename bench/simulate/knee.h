// What a reviewer reads off a long sequential write: a speed, where it ends, and the speed after.
#pragma once

#include "bench/simulate/run.h"

namespace fastdrain::simulate {

struct Knee {
  Bytes at;
  BytesPerSecond before;
  BytesPerSecond after;
};

inline Knee find_knee(const flash::DriveSpec& drive) {
  const nlohmann::json points =
      simulate({drive, {Workload::kSequential, drive.slc.size * 3 / 2}})["timeline"];
  const auto rate = [&](size_t from, size_t to) {
    const auto gain = [&](const char* key) {
      return points[to][key].get<double>() - points[from][key].get<double>();
    };
    return BytesPerSecond{gain("bytes_written") / gain("seconds")};
  };
  const size_t last = points.size() - 1;
  const BytesPerSecond midway = (rate(0, last / 8) + rate(last * 7 / 8, last)) * 0.5;
  size_t knee = 1;
  while (knee + 2 < last && rate(knee, knee + 1) > midway) ++knee;
  return {{points[knee]["bytes_written"]}, rate(0, knee), rate(knee + 1, last)};
}

}  // namespace fastdrain::simulate
