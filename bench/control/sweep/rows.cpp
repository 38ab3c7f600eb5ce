#include "bench/control/sweep/rows.h"

#include <map>

#include "fastdrain/percentile.h"
#include "nvme-emu/devices/client_drives.h"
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
  constexpr std::string_view kRow = "{:<16} {:>6} {:>16} {:>16} {:>16} {:>16}\n";
  fmt::print("Write latency in ms: measured, and simulated\n");
  fmt::print(kRow, "", "limit", "p50", "p99", "bad second", "longest");
  for (auto& [model, run] : devices::client_drives()) {
    model.slc.policy = flash::SlcPolicyKind::kNone;  // a long run is mostly past the cache
    std::vector<Duration> medians;
    std::vector<Duration> tails;
    Duration longest{};
    for (const auto& second : latencies(model, run.limit)) {
      if (second.empty()) continue;
      medians.push_back(percentile(second, 0.5));
      tails.push_back(percentile(second, 0.99));
      longest = std::max(longest, percentile(second, 1));
    }
    const auto both = [](Duration measured, Duration simulated) {
      return fmt::format("{:.4g}, {:.4g}", to_milliseconds(measured), to_milliseconds(simulated));
    };
    fmt::print(kRow, model.name, fmt::format("{:.0f} %", 100 * run.limit),
               both(run.p50, percentile(medians, 0.5)), both(run.p99, percentile(tails, 0.5)),
               both(run.bad_second, percentile(tails, 0.99)), both(run.longest, longest));
  }
}

}  // namespace fastdrain::simulate
