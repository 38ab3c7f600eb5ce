#include "bench/control/sweep/rows.h"

#include <map>

#include "fastdrain/percentile.h"
#include "nvme-emu/devices/device.h"

namespace fastdrain::simulate {
namespace {

constexpr Duration kLength = 600s;
constexpr Bytes kWrite = 256_KiB;
// Like io.cost, the load is limited in rate; and like a block device, in depth.
constexpr size_t kDepth = 32;

// By the second in which each write completed.
std::vector<std::vector<Duration>> latencies(const devices::Model& spec, double limit) {
  const auto drive = devices::make_device(spec, {}, {});
  const Duration spacing = kWrite / (spec.sustained_rate() * limit);
  std::vector<std::vector<Duration>> seconds(kLength / 1s);
  std::map<uint64_t, Instant> issued;
  std::vector<flash::Completion> completed;
  Instant due{};
  uint64_t id = 0;
  for (Instant now{}; now < Instant(kLength);) {
    completed.clear();
    drive->advance(now, completed);
    for (const auto& done : completed)
      seconds[now.time_since_epoch() / 1s].push_back(now - issued.extract(done.id).mapped());
    if (now >= due && issued.size() < kDepth) {
      issued[++id] = now;
      drive->submit(
          now, {id, flash::Operation::kWrite, kWrite * static_cast<int64_t>(id % 16384), kWrite});
      due = now + spacing;
    }
    now = std::min(drive->next_event().value_or(Instant::max()),
                   issued.size() < kDepth ? std::max(due, now) : Instant::max());
  }
  return seconds;
}

}  // namespace

void print_rows() {
  fmt::print("{:<14} {:>6} {:>10} {:>10} {:>12} {:>10}\n", "Simulated", "limit", "p50", "p99",
             "bad second", "longest");
  // The first run had a limit of 116 %, which a steady load could not keep up.
  for (const auto& [name, limit] :
       {std::pair{"ssdpekka256", 0.9}, {"hfs256gd9tng", 0.69}, {"samsung-860", 0.52}}) {
    std::vector<Duration> medians;
    std::vector<Duration> tails;
    Duration longest{};
    for (const auto& second : latencies(devices::find_preset(name).value(), limit)) {
      if (second.empty()) continue;
      medians.push_back(percentile(second, 0.5));
      tails.push_back(percentile(second, 0.99));
      longest = std::max(longest, percentile(second, 1));
    }
    fmt::print("{:<14} {:>4.0f} % {:>10} {:>10} {:>12} {:>10}\n", name, 100 * limit,
               to_string(percentile(medians, 0.5)), to_string(percentile(tails, 0.5)),
               to_string(percentile(tails, 0.99)), to_string(longest));
  }
}

}  // namespace fastdrain::simulate
