#include "daemon/pacers/module_pacer.h"

#include "daemon/sysfs/kernel_files.h"

namespace fastdrain {
namespace {

// A module without the gate, as runs between an upgrade and a reboot, keeps the backlog small.
// This is what a sync may then dump at once. It also rides out a writer's hiccups.
constexpr Duration kBacklogTime = 8ms;
constexpr int kBacklogSteps = 8;
// Threads that write less than this share of the drain rate are not worth its pauses.
constexpr double kAllowanceShare = 1.0 / 128;

Bytes background_threshold() {
  return Bytes{sysconf(_SC_PAGESIZE) *
               number_after(KernelFiles().text("/proc/vmstat"), "nr_dirty_background_threshold")};
}

// Brings `kept` up to date, and returns what it gained. An unloaded module answers with zeroes.
policy::Reads advance(fastdrain_read_stats& kept, const fastdrain_read_stats& latest) {
  const fastdrain_read_stats before = std::exchange(kept, latest);
  if (latest.pieces < before.pieces) return {};
  return {.pieces = static_cast<int64_t>(latest.pieces - before.pieces),
          .bytes = Bytes::of(latest.bytes - before.bytes),
          .waits = latest.waits - before.waits};
}

}  // namespace

ModulePacer::ModulePacer(const std::optional<Module>& module, uint32_t slot) : module_(module) {
  request_.drive = slot;
  if (!module_) return;
  stats_ = module_->stats(slot);
  reads_ = module_->read_stats(slot);
  small_reads_ = module_->small_read_stats(slot);
}

ModulePacer::~ModulePacer() {
  request_.rate = 0;
  if (module_) module_->set_pace(request_);
}

void ModulePacer::take_census(const policy::Census& census) {
  std::ranges::fill(request_.exempt, 0);
  std::ranges::transform(census.exempt(FASTDRAIN_MAX_EXEMPT), request_.exempt, [&](uint32_t tid) {
    const bool floods = census.threads().at(tid).is_metered();
    return floods ? tid | FASTDRAIN_ONLY_AWAITED : tid;
  });
  // Those who only write need no more of it than that the flusher stays asleep.
  const bool lenient =
      module_ && !module_->has_gate() && census.waiting() == policy::Waiting::kWriters;
  least_backlog_ = lenient ? background_threshold() / 2 : Bytes{};
}

policy::Metering ModulePacer::collect(Bytes /*written*/, BytesPerSecond drain_rate) {
  drain_rate_ = drain_rate;
  if (!module_) return {};
  const fastdrain_stats before = std::exchange(stats_, module_->stats(request_.drive));
  // An unloaded module answers with zeroes.
  if (stats_.drained < before.drained || stats_.passed < before.passed) return {};
  return {.metered = Bytes::of(stats_.drained - before.drained),
          .passed = Bytes::of(stats_.passed - before.passed),
          .largest_step = Bytes::of(stats_.largest_step),
          .backlogged = stats_.held > 0 || (!module_->has_gate() && stats_.paused_writers > 0)};
}

void ModulePacer::apply(const std::optional<policy::Pace>& pace, Instant /*now*/) {
  // The first call also ends a pace that the previous daemon has handed over.
  if (!module_ || (std::exchange(applied_, true) && !pace && !in_force())) return;
  request_.rate = 0;
  if (pace) {
    request_.rate = std::clamp<uint64_t>(pace->rate.u64(), FASTDRAIN_MIN_RATE, FASTDRAIN_MAX_RATE);
    request_.step = pace->step.count;
    request_.window = pace->window.u64();
    request_.flags = pace->skips_wbt && module_->skips_wbt() ? FASTDRAIN_PACE_SKIP_WBT : 0;
    request_.backlog =
        std::max({drain_rate_ * kBacklogTime, pace->step * kBacklogSteps, least_backlog_}).u64();
    request_.allowance = (drain_rate_ * kAllowanceShare).u64();
  }
  module_->set_pace(request_);
}

bool ModulePacer::limit_reads_and_discards(const policy::ReadConditions& seen) {
  if (!module_ || !module_->has_limits() || !in_force()) return false;
  const policy::Reads large = advance(reads_, module_->read_stats(request_.drive));
  const policy::Reads small = limits_.small_read_window > 0
                                  ? advance(small_reads_, module_->small_read_stats(request_.drive))
                                  : policy::Reads{};
  const auto [chunk, window] = read_law_.update(seen, large);
  const auto bursts = policy::Bursts::for_floor(seen.floor);
  fastdrain_limits limits{};
  limits.drive = request_.drive;
  limits.read_step = chunk.count;
  limits.read_window = window.u64();
  if (module_->limits_small_reads())
    limits.small_read_window = small_read_law_.update(seen, small).count;
  limits.flags = seen.seeks ? FASTDRAIN_LIMITS_WHOLE_TURNS : 0;
  limits.discard_gap_percent = std::lround(bursts.gap * 100);
  limits.discard_burst_us = limits.discard_gap_percent > 0 ? bursts.length / 1us : 0;
  module_->set_limits(limits_ = limits);
  holds_reads_ = large.waits > 0 || small.waits > 0;
  return read_law_.busy(seen.now) || small_read_law_.busy(seen.now);
}

}  // namespace fastdrain
