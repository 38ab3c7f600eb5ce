#include "daemon/drive/drive.h"

#include <atomic>

#include "daemon/drive/latency_total.h"
#include "daemon/pacers/choice.h"

namespace fastdrain {
namespace {

// How long a look waits for the drive's status, which may be stuck behind a full queue.
constexpr Duration kStatusPatience = 20ms;
// After this long without a status, the estimate takes over.
constexpr Duration kStatusLifetime = 3s;
constexpr Duration kRareFlushes = 1s;
constexpr Duration kPercentileWindow = 10s;
// The end of a commit can go unseen, as that of a write with FUA through dm-crypt does.
constexpr Duration kLongestPending = 5s;

Instant instant(uint64_t monotonic_ns) { return Instant(Duration(monotonic_ns)); }

uint64_t microseconds(Duration d) { return d / 1us; }

SeekProbe::Traffic traffic_of(const fastdrain_drive_record& record) {
  return {Bytes::of(record.written), Bytes::of(record.read),
          total_of(record.usage.latency[FASTDRAIN_LATENCY_READ]).count};
}

}  // namespace

Drive::Drive(const DriveContext& context, const Inheritance& inherited)
    : slot_(inherited.slot),
      context_(context),
      observer_(context.observer),
      module_(context.module),
      recalled_(inherited.learned),
      probe_(context.loop),
      seek_probe_(context.loop),
      stock_(context.loop) {
  observer_.reset(slot_);
  restart_controller();
  census_.start_from(inherited.waits);
}

Inheritance Drive::hand_over(Instant now) {
  if (decision_.pace) decision_.pace = controller_.unattended(*decision_.pace);
  pacer_->apply(pace_for_each_meter(), now);
  const bool measured = metered_ > Bytes{} && controller_.mode() != policy::Mode::kSearch;
  return {slot_, measured ? controller_.estimate() : recalled_, census_.waits()};
}

void Drive::restart_controller() {
  if (const auto learned = controller_.learned()) recalled_ = learned;
  controller_ = {};
  context_.recorder.interrupt(slot_);
  if (recalled_) controller_.start_from(*recalled_);
}

Drive::~Drive() {
  if (hints_) hints_->listen({});
  observer_.unwatch(layout_);
}

void Drive::set_layout(const DriveLayout& layout) {
  observer_.unwatch(layout_);
  layout_ = layout;
  observer_.watch(slot_, layout_);
  look_soon();
  pacer_.reset();
  watch_trouble_.clear();
  const bool by_module = module_ && module_->can_pace();
  // Flushes that waited behind the lumps of a cgroup limit would pass for the drive's own latency.
  if (!std::exchange(by_module_, by_module) && by_module) restart_controller();
  pacer_ = make_pacer(module_, slot_, context_.cgroups, layout_);
  pacer_->take_census(census_);
  watch_.emplace(context_.loop, module_, slot_, layout_.caches, [this](const std::string& trouble) {
    unwatched_.set(trouble);
    watch_trouble_ = trouble;
    look_soon();
  });
}

void Drive::set_sections(const std::vector<std::string>& sections) {
  if (std::exchange(sections_, sections) != sections) look_soon();
}

policy::Settings Drive::settings() const {
  policy::Settings settings = context_.config.settings_for(sections_);
  // It needs its writes in their order, so the module holds none of them.
  if (layout_.zoned && by_module_) settings.policy = policy::Policy::kObserve;
  return settings;
}

void Drive::use_hints(std::shared_ptr<HintChannel> channel) {
  if (hints_) hints_->listen({});
  hints_ = std::move(channel);
  status_.reset();
  look_soon();
  if (!hints_) return;
  hints_->listen([this](const hint::Status& status) {
    const bool crossed = !status_ || status_->status.congested != status.congested;
    status_ = {status, Clock::now(), observer_.record(slot_).written};
    if (!status_requested_ && !crossed) return;
    status_requested_ = true;
    look_soon();
  });
}

void Drive::on_event(const fastdrain_event& event) {
  const bool begins =
      event.type == FASTDRAIN_EVENT_DRAIN_BEGIN || event.type == FASTDRAIN_EVENT_READS_BEGIN;
  if (!busy() || (begins && !status_requested_)) look_soon();
  const bool active = settings().policy != policy::Policy::kObserve;
  const Bytes dirty = Bytes::of(event.dirty_pages * sysconf(_SC_PAGESIZE));
  if (!hints_ && active && context_.config.dataset_hints &&
      event.type == FASTDRAIN_EVENT_BURST_BEGIN) {
    stock_.expect_writes(layout_, Clock::now(),
                         Bytes::of(observer_.record(slot_).stream_sector * 512), dirty);
  }
  if (!hints_) return;

  if (event.type == FASTDRAIN_EVENT_BURST_BEGIN && active) {
    const bool awaited = event.reason == FASTDRAIN_BURST_SYNC;
    hints_->send({hint::TagKind::kBurstAnnounced, static_cast<hint::Reason>(event.reason),
                  awaited ? hint::Urgency::kForeground : hint::Urgency::kBackground,
                  dirty.u64() / hint::kBlockSize});
    announced_ = true;
  } else if (event.type == FASTDRAIN_EVENT_BURST_END && std::exchange(announced_, false)) {
    hints_->send({});
  }
}

void Drive::take_census(Instant now, std::span<const policy::ThreadActivity> activity) {
  const policy::Waiting before = census_.waiting();
  census_.update(now, activity, controller_.buffer().drain_rate);
  work_totals_.update(work(), now);
  stock_.refresh_health(layout_, now, observer_.record(slot_).written);
  stats_ = module_ ? module_->stats(slot_) : fastdrain_stats{};
  add_releases(release_counter_.update(stats_));

  const bool paced =
      settings().policy == policy::Policy::kPace && waiting() != policy::Waiting::kNobody;
  if (paced) {
    // A thread in a long sync writes nothing new, but it waits at the gate.
    streams_ = std::max(census_.streams(), static_cast<int>(stats_.paused_writers));
    pacer_->take_census(census_);
  }
  // Only a drive that somebody is using, so that no sleeping disk is woken.
  if (paced && !activity.empty()) {
    seek_probe_.ask(
        "/dev/" + layout_.name, layout_.size, now,
        [&observer = observer_, slot = slot_] { return traffic_of(observer.record(slot)); });
  }
  alarms_ = wanted_alarms(activity);
  observer_.set_alarms(slot_, alarms_);
  observer_.set_largest_commit(slot_, census_.largest_commit());
  const bool news = census_.waiting() != before || (paced && pacer_->needs_warning());
  if ((news || !busy()) && !status_requested_) look_soon();
  if (now - usage_kept_ >= kPercentileWindow) {
    earlier_usage_ = {earlier_usage_[1], observer_.record(slot_).usage};
    usage_kept_ = now;
  }
}

// What would change the decision, and cannot wait for the next census.
uint64_t Drive::wanted_alarms(std::span<const policy::ThreadActivity> activity) const {
  using policy::Waiting;
  const bool flooded = std::ranges::any_of(activity, [this](const auto& thread) {
    return thread.written > policy::kFloodPerSync &&
           census_.threads().at(thread.tid).surely_floods();
  });
  // Under any policy, so that a brief flood's file is named while it is still open.
  uint64_t wanted = flooded ? 0 : FASTDRAIN_ALARM_FLOOD;
  if (settings().policy != policy::Policy::kPace) return wanted;
  const Waiting who = waiting();
  // It may be in a cgroup that has no limit yet.
  if (who != Waiting::kNobody && pacer_->needs_warning()) {
    const auto streams = [this](const auto& thread) {
      return census_.threads().at(thread.tid).read >= (512_KiB).real();
    };
    wanted |= FASTDRAIN_ALARM_NEW_FLOOD;
    if (std::ranges::none_of(activity, streams)) wanted |= FASTDRAIN_ALARM_READ_FLOOD;
  }
  // Those whose waits do not count would set these off without end.
  if (std::ranges::any_of(activity, &policy::ThreadActivity::ignored)) return wanted;
  if (who != Waiting::kCommitters) wanted |= FASTDRAIN_ALARM_SYNC;
  if (who == Waiting::kNobody) wanted |= FASTDRAIN_ALARM_READ;
  return wanted;
}

policy::Waiting Drive::waiting() const {
  if (context_.pins.holds() > 0) return policy::Waiting::kCommitters;
  const bool helpless =
      census_.waiting() == policy::Waiting::kWriters && !pacer_->protects_writers();
  return helpless ? policy::Waiting::kNobody : census_.waiting();
}

// Higher dirty limits bring no relief to a drive that the flusher has never written to.
policy::Profile Drive::wanted_profile() const {
  return std::min(decision_.profile,
                  stats_.bursts > 0 ? policy::Profile::kHigh : policy::Profile::kLow);
}

// An empty buffer stays empty until something is written, so an idle drive is not woken to ask.
bool Drive::status_is_current() const {
  return status_ && status_->status.predicted_fill == Bytes{} &&
         status_->written == observer_.record(slot_).written;
}

void Drive::look_if_due(Instant now) {
  if (now < next_look_) return;
  if (hints_ && !status_requested_ && !status_is_current()) {
    hints_->request_status();
    status_requested_ = true;
    next_look_ = now + kStatusPatience;
    return;
  }
  status_requested_ = false;
  look(now);
}

void Drive::look_along() {
  if (!status_requested_) look_soon();
}

void Drive::add_metering(const policy::Metering& part) {
  of_volumes_ = {of_volumes_.metered + part.metered, of_volumes_.passed + part.passed,
                 std::max(of_volumes_.largest_step, part.largest_step),
                 of_volumes_.backlogged || part.backlogged};
}

void Drive::add_releases(const Releases& more) {
  releases_ = {releases_.overdue + more.overdue, releases_.escapes + more.escapes};
  if (more.escapes > 0) {
    warn("data held for {} made no progress for a second, so the module let it go", layout_.name);
  }
}

Bytes Drive::taken_for_volumes() const {
  return Bytes::of(observer_.record(slot_).written) - charged_;
}

std::optional<policy::Pace> Drive::pace_for_each_meter() const {
  std::optional<policy::Pace> pace = decision_.pace;
  if (!pace) return pace;
  pace->rate = pace->rate * (1.0 / std::max(backlogged_volumes_ + (backlogged_ ? 1 : 0), 1));
  // The pieces then pass for synchronous, and BFQ would keep the drive idle for the next one.
  pace->skips_wbt &= layout_.wbt;
  return pace;
}

policy::ReadConditions Drive::read_conditions(Instant now, uint32_t slot) const {
  const uint64_t pending = observer_.record(slot).commit_pending_ns;
  return {now,
          settings().floor,
          controller_.drive.seen.seeks,
          pending != 0 && now - instant(pending) < kLongestPending,
          waits_,
          Bytes::of(observer_.record(slot_).read),
          controller_.drive.seen.reads,
          controller_.drive.seen.writes};
}

policy::Metering Drive::collect_metering(Bytes written) {
  const policy::Metering own = pacer_->collect(written, drain_rate());
  charged_ += own.metered + own.passed;
  backlogged_ = own.backlogged;
  add_metering(own);
  of_volumes_.lump = own.lump;
  return std::exchange(of_volumes_, {});
}

void Drive::look(Instant now) {
  const policy::Settings wanted = settings();
  const policy::Observation seen = observe(now);
  decision_ = controller_.step(wanted, seen);
  waits_ = waits_ + controller_.drive.tick.waits;
  cost_.update(controller_);
  next_look_ = decision_.next_look ? now + *decision_.next_look : Instant::max();
  pacer_->apply(pace_for_each_meter(), now);
  if (pacer_->limit_reads_and_discards(read_conditions(now, slot_)))
    look_by(now + policy::kParams.look);
  if (seen.pacer.metered > Bytes{} || seen.pacer.backlogged) note_held(FASTDRAIN_WRITES, now);
  if (pacer_->holds_reads()) note_held(FASTDRAIN_READS, now);
  // The module keeps no count of discards, and spaces all of them out while it is told to.
  stalls::Spell& discards = held_[FASTDRAIN_DISCARDS];
  discards = pacer_->holds_discards() ? stalls::Spell{std::min(discards.began, now), Instant::max()}
                                      : stalls::Spell{};
  if (decision_.flush) probe_.send("/dev/" + layout_.name);
  context_.recorder.record(slot_, wanted, seen, decision_, controller_);
  control_log_.update(layout_.name, controller_);
  if (hints_ && status_ && decision_.profile != policy::Profile::kSystem) {
    hints_->await_watermark(status_->status.congested);
  }
}

void Drive::note_held(fastdrain_traffic traffic, Instant now) {
  stalls::Spell& spell = held_.at(traffic);
  spell = {spell.ended < now - policy::kParams.memory ? now : spell.began, now};
}

void Drive::collect_flushes() {
  const fastdrain_drive_record& record = observer_.record(slot_);
  const uint64_t count = record.flushes;
  std::atomic_thread_fence(std::memory_order_acquire);
  flushes_.clear();
  // The oldest slot of the ring is the next to be overwritten, so it is left out.
  const uint64_t kept = std::min<uint64_t>(count - flushes_seen_, FASTDRAIN_FLUSH_RING - 1);
  for (uint64_t i = count - kept; i < count; ++i) {
    const fastdrain_flush flush = record.recent[i % FASTDRAIN_FLUSH_RING];
    if (flush.done_ns < flush.issued_ns) continue;
    const uint64_t writes = std::exchange(flushed_writes_, flush.plain_writes_before);
    flushes_.push_back({instant(flush.issued_ns), instant(flush.done_ns),
                        Bytes::of(flush.written_before), flushed_writes_ != writes});
  }
  flushes_seen_ = count;
  if (!flushes_.empty()) last_flush_ = flushes_.back().done;
}

// Without flushes of our own, pacing by flushes needs others' often enough. Runs need one each.
bool Drive::flushes_suffice(Instant now) const {
  return !probe_.denied() ||
         (now - last_flush_ < kRareFlushes && controller_.law != policy::Law::kSeek);
}

policy::Observation Drive::observe(Instant now) {
  collect_flushes();
  const fastdrain_drive_record& record = observer_.record(slot_);
  const uint64_t written_before = std::exchange(written_, record.written);
  // Heavy commits wait for the meter by design, so the supervisor is not to judge by them.
  const policy::Latencies commits = total_of(record.commits) + volumes_commits_;
  const policy::Latencies earlier = std::exchange(all_commits_, commits);
  if (!census_.commits_are_heavy()) light_commits_ = light_commits_ + (commits - earlier);
  policy::Observation seen{.now = now,
                           .written = Bytes::of(written_),
                           .writes = static_cast<int64_t>(record.plain_writes),
                           .write_time = Duration(record.plain_write_ns),
                           .pacer = collect_metering(Bytes::of(written_ - written_before)),
                           .flushes = flushes_,
                           .waiting = waiting(),
                           .write_cache = layout_.write_cache && flushes_suffice(now),
                           .seeks = seek_probe_.seeks().value_or(layout_.rotational),
                           .streams = streams_,
                           .commits = light_commits_,
                           .reads = total_of(record.usage.latency[FASTDRAIN_LATENCY_READ])};
  metered_ += seen.pacer.metered;
  if (const uint64_t since = record.flush_pending_ns) seen.flush_pending_since = instant(since);
  if (status_ && (now - status_->time < kStatusLifetime || status_is_current())) {
    seen.report = status_->status;
  }
  return seen;
}

stalls::Treatment Drive::treatment() const {
  using stalls::Action;
  if (settings().policy == policy::Policy::kObserve) return {Action::kObserved};
  if (settings().policy == policy::Policy::kSwitch) return {Action::kSwitched};
  if (mode() == policy::Mode::kYield) return {Action::kYielded};
  if (!decision_.pace) return {Action::kNone};
  return {pacer_->out_of_reach() ? Action::kOutOfReach : Action::kPaced, drain_rate(), held_};
}

stalls::WorkRecord Drive::work() const {
  return {observer_.record(slot_).periods, seek_probe_.seeks().value_or(layout_.rotational)};
}

void Drive::weigh_gain(Instant now, const Tally& tally) {
  using enum Gain::Pacing;
  const Instant held = std::max(held_[FASTDRAIN_WRITES].ended, held_[FASTDRAIN_READS].ended);
  gain_.update(now, tally,
               !decision_.pace                       ? kOff
               : held > now - policy::kParams.linger ? kHolding
                                                     : kIdle);
}

Report Drive::report() const {
  const policy::BufferState& buffer = controller_.buffer();
  const bool sized = buffer.capacity > Bytes{};
  Report report = usage_report(observer_.record(slot_).usage, earlier_usage_[0]);
  report.insert(
      {{"Name", printable(layout_.name)},
       {"Model", printable(layout_.model)},
       {"Identity", printable(layout_.identity)},
       {"Policy", policy::kPolicyNames(settings().policy)},
       {"Mode", policy::kModeNames(mode())},
       {"Law", policy::kLawNames(controller_.law)},
       {"UnpacedRate", controller_.supervisor.unpaced.u64()},
       {"PieceBytes", decision_.pace ? decision_.pace->step.u64() : 0},
       {"BufferSource", std::string(buffer.reported ? "reported" : "estimated")},
       {"BufferFill", sized ? buffer.fill / buffer.capacity : 0.0},
       {"BufferBytes", buffer.fill.u64()},
       {"BufferCapacityBytes", buffer.capacity.u64()},
       {"DrainRate", buffer.drain_rate.u64()},
       {"UnloadedFlushUSec", microseconds(controller_.unloaded_flush_latency())},
       {"DirtyBytes", uint64_t{stats_.dirty}},
       {"WrittenBytes", uint64_t{observer_.record(slot_).written}},
       {"Bursts", uint64_t{stats_.bursts}},
       {"Waiting", policy::kWaitingNames(waiting())},
       {"PaceRate", decision_.pace && pacer_->in_force() ? decision_.pace->rate.u64() : 0},
       {"PacedBytes", metered_.u64()},
       {"Overdue", releases_.overdue},
       {"Escapes", releases_.escapes},
       {"Pauses", uint64_t{stats_.pauses}},
       {"PausedUSec", microseconds(Duration(stats_.paused_ns))},
       {"BulkOutOfReach", decision_.pace && pacer_->out_of_reach()},
       {"Trouble", printable(watch_trouble_.empty() ? pacer_->trouble() : watch_trouble_)},
       {"FlushDenied", probe_.denied()},
       {"WriteCache", layout_.write_cache},
       {"DatasetHints", stock_.hints_accepted()}});

  report.merge(gain_.report());
  report.merge(cost_.report());

  const nvme::Health& health = stock_.health();
  report.insert({{"Firmware", printable(health.firmware)},
                 {"CriticalWarning", health.critical_warning},
                 {"TemperatureKelvin", health.temperature_kelvin},
                 {"PercentUsed", health.percent_used},
                 {"ThrottledSeconds", health.throttled_seconds},
                 {"OcpLog", health.percent_free_blocks.has_value()},
                 {"PercentFreeBlocks", health.percent_free_blocks.value_or(0)},
                 {"ThrottlingNow", health.throttling_now},
                 {"LatencyWindow", health.latency_window}});
  return report;
}

}  // namespace fastdrain
