#include "daemon/policy/controller.h"

#include "daemon/policy/hint_law.h"

namespace fastdrain::policy {
namespace {

// From facts alone, and never from how the drive behaves under our own pacing.
Law choose_law(const Observation& seen) {
  if (seen.pacer.lump > 0s) return Law::kCgroup;
  if (seen.report) return Law::kHint;
  if (seen.seeks) return Law::kSeek;
  return seen.write_cache && seen.waiting != Waiting::kReaders ? Law::kFlush : Law::kQueue;
}

// Steps and chunks are large enough that what the drive charges for each does not hide its speed.
SpeedProbe::Plan probe_plan(const Controller& c) {
  const Params& params = c.tuning.params;
  const Duration run = c.tuning.seek.run_time;
  const Observation& seen = c.drive.seen;
  if (c.law == Law::kCgroup)
    return {2 * seen.pacer.lump, 0s, kLargestBio / 2, seen.write_cache && seen.pacer.backlogged};
  if (c.law == Law::kSeek) return {run, run / 2, params.operation, seen.write_cache};
  if (c.law == Law::kQueue)
    return {2 * params.look, params.wake_up / 2, params.operation / 2, false, true};
  return {params.look, params.look / 8, params.least_chunk, seen.write_cache};
}

void start_laws(Controller& c, BytesPerSecond speed) {
  c.flush = {speed};
  c.queue = {speed};
  c.seek = {speed};
  c.cgroup = {speed};
}

Decision follow_law(Controller& c, const Settings& settings) {
  const auto& [params, supervisor, flush, queue, seek, cgroup, fault] = c.tuning;
  const BytesPerSecond throughput = c.buffer().drain_rate;
  if (c.law == Law::kFlush) return c.flush.update(params, flush, settings, c.drive, throughput);
  if (c.law == Law::kQueue) return c.queue.update(params, queue, c.drive, throughput);
  if (c.law == Law::kSeek) return c.seek.update(params, seek, c.drive);
  if (c.law == Law::kCgroup) return c.cgroup.update(params, cgroup, c.drive);
  return hint_law(params, flush.target(settings, c.drive.flush_baseline()), c.buffer(), c.drive);
}

Decision window_only(const Controller& c, Bytes chunk) {
  return {.pace = Pace{100'000_MBps, chunk,
                       c.drive.window(c.tuning.params, c.buffer().drain_rate, chunk), true}};
}

Decision supervise(Controller& c, const Settings& settings) {
  const Params& params = c.tuning.params;
  const Observation& seen = c.drive.seen;
  Supervisor& supervisor = c.supervisor;
  // An appender is spared the dirty throttle by any pace, and waits for the journal behind a
  // window. A disk would seek between the small chunks of several streams.
  if (seen.waiting == Waiting::kWriters)
    return window_only(c, seen.seeks && seen.streams > 1
                              ? params.whole_chunk
                              : QueueLaw::chunk(params, c.tuning.queue, c.buffer().drain_rate));

  // What one law has measured says little to another. Two of them need no measurement to begin.
  if (std::exchange(c.law, choose_law(seen)) != c.law &&
      (c.time_paced > 0s || supervisor.unpaced.value == 0)) {
    supervisor = {.alone = supervisor.alone};
    c.probe = {};
    if (c.law == Law::kHint || c.law == Law::kCgroup)
      start_laws(c, supervisor.unpaced = params.first_rate);
  }
  if (c.mode() != Mode::kSearch || !c.drive.flooded)
    supervisor.update(params, c.tuning.supervisor, settings.floor, c.drive);
  if (c.mode() == Mode::kSearch) {
    const BytesPerSecond before = supervisor.previous.throughput();
    if (c.probe.rate.value == 0)
      c.probe.rate = std::max(before, params.first_rate * (before.value > 0 ? 0.25 : 1));
    SpeedProbe::Plan plan = probe_plan(c);
    // A floor near 1 leaves little room for error, and longer steps measure more exactly.
    plan.step_time = scaled(plan.step_time, std::max(0.5 / (1 - settings.floor), 1.0));
    const Decision probing = c.probe.update(params, plan, c.drive);
    if (!c.probe.done()) return probing;
    const BytesPerSecond speed = std::max(std::exchange(c.probe, {}).speed, params.least_rate);
    if (speed > before * SpeedProbe::kGain) {
      start_laws(c, c.gauge.state.drain_rate = speed);
      c.flush.clear = c.tuning.flush.most_clear;  // a stall may have cut the probe short
    }
    supervisor.take_speed(c.tuning.supervisor, settings.floor, speed, c.drive);
  }
  if (supervisor.rung == Rung::kOff) return {};
  if (supervisor.rung == Rung::kWindow) return window_only(c, params.whole_chunk);
  Decision decision = follow_law(c, settings);
  if (c.tuning.fault && decision.pace) c.tuning.fault(*decision.pace);
  return decision;
}

}  // namespace

Decision Controller::step(const Settings& settings, const Observation& seen) {
  const Params& params = tuning.params;
  drive.update(params, seen);
  gauge.update(params, drive);
  if (!drive.flooded) flood_began = seen.now;
  if (drive.tick.throughput() > params.first_rate * params.brake) last_traffic = seen.now;
  const bool wanted = settings.policy == Policy::kPace && seen.waiting != Waiting::kNobody;
  Decision decision = wanted ? supervise(*this, settings) : Decision{};
  if (seen.pacer.backlogged) time_paced += std::min(drive.tick.span, params.slow_look);

  if (decision.pace) decision.pace->rate = std::max(decision.pace->rate, params.least_rate);
  // A commit that meets a flush of ours waits twice, so one whose write is under way goes first.
  decision.flush &= drive.flooded && drive.seen.write_cache && !seen.flush_pending_since &&
                    seen.now - drive.last_flush.done >= 2 * drive.write_latency;
  // The ratios bind every drive, so pacing touches them only on a drive's own word. Lower ones push
  // short-lived data out of the cache, which only a lasting flood does anyway.
  const bool lasting =
      wanted && mode() == Mode::kCruise && seen.now - flood_began >= 2 * params.memory;
  if (settings.policy == Policy::kSwitch || (lasting && buffer().reported))
    decision.profile = buffer().congested ? Profile::kHigh : Profile::kLow;
  if (buffer().congested || last_traffic > seen.now - params.memory)
    decision.next_look = params.slow_look;
  if (decision.pace && drive.flooded)
    decision.next_look = std::max(params.look, seen.pacer.lump / 20);
  return decision;
}

void Controller::start_from(const Learned& learned) {
  start_laws(*this, supervisor.unpaced = gauge.state.drain_rate = learned.drain_rate);
  gauge.state.capacity = learned.buffer;
  if (learned.unloaded_flush > 0s) drive.idle_flushes.add(learned.unloaded_flush);
}

std::optional<Learned> Controller::learned() const {
  return time_paced < 3 * tuning.params.memory ? std::nullopt : std::optional(estimate());
}

// A window needs no feedback. A rate that is a little too high would fill the buffer meanwhile.
Pace Controller::unattended(Pace latest) const {
  // Until the speed is measured, the throughput may be that of an empty buffer.
  const BytesPerSecond shown = std::max(probe.best, supervisor.previous.throughput());
  const BytesPerSecond rate = mode() != Mode::kSearch ? buffer().drain_rate
                              : shown.value > 0       ? shown
                                                      : tuning.params.first_rate * 0.25;
  if (mode() != Mode::kWindow) latest.rate = rate * 0.75;
  return latest;
}

Mode Controller::mode() const {
  if (drive.seen.waiting == Waiting::kWriters) return Mode::kWindow;
  if (supervisor.rung == Rung::kOff) return Mode::kYield;
  if (supervisor.unpaced.value == 0) return Mode::kSearch;
  if (supervisor.rung == Rung::kWindow) return Mode::kWindow;
  return law == Law::kSeek ? Mode::kRuns : Mode::kCruise;
}

}  // namespace fastdrain::policy
