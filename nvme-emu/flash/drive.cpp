#include "nvme-emu/flash/drive.h"

namespace fastdrain::flash {
namespace {

// Data short of a program unit waits this long for more before it is padded and programmed.
constexpr Duration kPartialUnitWait = 100ms;
// Background eviction leaves a die alone for this long after a read: about ten read times, enough
// to cover a reader that comes straight back.
constexpr Duration kReadGuard = 1ms;
// The reported drain rate follows the last few programs of every die.
constexpr double kRateMemoryPerDie = 12;

// Stands in for an address map: spreads neighbouring units over dies and page types.
uint64_t scatter(int64_t unit) { return static_cast<uint64_t>(unit) * 0x9E3779B97F4A7C15U >> 32U; }

}  // namespace

Drive::Drive(const DriveSpec& spec)
    : spec_(spec),
      pages_(spec),
      dies_(spec.dies()),
      channel_free_(spec.channels),
      mean_program_seconds_(to_seconds(spec.program_unit() * spec.dies() / spec.sustained_rate())) {
  for (int die = 0; die < spec.dies(); ++die) unprogramming_.push_back(die);
}

void Drive::schedule(Instant time, Event::Kind kind, uint64_t subject) {
  (kind == Event::kComplete ? completions_ : events_)
      .push({time, events_scheduled_++, kind, subject});
}

std::optional<Instant> Drive::next_event() const {
  const bool awaited =
      congested_ || !flushes_.empty() || !waiting_writes_.empty() || !fua_left_.empty();
  const Instant next = std::min(completions_.empty() ? Instant::max() : completions_.top().time,
                                awaited && !events_.empty() ? events_.top().time : Instant::max());
  return next == Instant::max() ? std::nullopt : std::optional(std::max(next, now_));
}

void Drive::run_until(Instant now) {
  while (!events_.empty() && events_.top().time <= now) {
    const Event event = events_.top();
    events_.pop();
    now_ = event.time;
    if (event.kind == Event::kProgramEnd) end_program(static_cast<int>(event.subject));
    evict();
  }
  now_ = now;
}

void Drive::advance(Instant now, std::vector<Completion>& completed) {
  run_until(now);
  for (; !completions_.empty() && completions_.top().time <= now; completions_.pop()) {
    completed.push_back({completions_.top().subject, completions_.top().time});
  }
}

void Drive::submit(Instant now, const Command& command) {
  run_until(now);
  if (command.operation == Operation::kFlush) {
    ++counters_.flushes;
    if (spec_.volatile_cache && durable_ < admitted_) {
      flushes_.push_back({command.id, admitted_});
    } else {
      schedule(now_ + spec_.command_overhead, Event::kComplete, command.id);
    }
  } else if (command.operation == Operation::kRead || command.size == Bytes{}) {
    read(command);
    return;
  } else {
    Write& write = waiting_writes_.emplace_back(Write{command, command.size});
    write.command.fua = command.fua && spec_.volatile_cache;
    if (write.command.fua) fua_left_[command.id] = command.size;
    admit_writes();
  }
  evict();
}

void Drive::receive(Instant now, const hint::Tag& tag) {
  run_until(now);
  ++tags_received_;
  const bool announced = tag.kind == hint::TagKind::kBurstAnnounced;
  announced_ = announced ? Bytes::of(tag.pages * hint::kBlockSize) : Bytes{};
  update_watermarks();
  evict();
}

Instant Drive::cross_link(Instant start, Bytes size) {
  link_free_ = std::max(link_free_, now_) + size / spec_.link_rate;
  return std::max(link_free_, start + size / spec_.link_rate) + spec_.command_overhead;
}

// Channel time is booked when a transfer is planned, so one planned for later blocks no other.
Instant Drive::cross_channel(int die, Instant start, Bytes size) {
  Instant& free = channel_free_[die % spec_.channels];
  const Duration transfer = size / spec_.channel_rate;
  free = std::max(free, now_) + transfer;
  return std::max(free, start + transfer);
}

void Drive::read(const Command& command) {
  const Bytes unit_size = spec_.program_unit();
  const Bytes end = command.offset + command.size;
  Instant ready = now_;
  for (Bytes at = command.offset; at < end;) {
    const int64_t unit = at.count / unit_size.count;
    const Bytes next = std::min(end, unit_size * (unit + 1));
    if (!buffered_.contains(unit)) ready = std::max(ready, read_flash(unit, next - at));
    at = next;
  }
  counters_.read += command.size;
  schedule(cross_link(ready, command.size), Event::kComplete, command.id);
}

Instant Drive::read_flash(int64_t unit, Bytes size) {
  const auto index = static_cast<int>(unit % spec_.dies());
  Die& die = dies_[index];
  Instant start = std::max(now_, die.reads_end);
  const bool suspends = die.program && spec_.program_suspend;
  if (die.program && !suspends) start = std::max(start, die.program->end);

  const Duration sense = spec_.read.at(scatter(unit) % 3);
  const Duration overhead = suspends ? spec_.suspend_overhead : 0ns;
  die.last_read = die.reads_end = cross_channel(index, start + overhead + sense, size);
  if (suspends) die.program->end += die.reads_end - start;
  schedule(die.reads_end, Event::kWake);
  return die.reads_end;
}

void Drive::admit_writes() {
  while (!waiting_writes_.empty() && fill_ < spec_.buffer) {
    Write& write = waiting_writes_.front();
    Bytes part = std::min(write.left, spec_.buffer - fill_);
    if (write.command.fua) {
      part = std::min(part, spec_.program_unit());
      fua_programs_.push_back({part, true, write.command.id});
    } else {
      admitted_ += part;
    }
    fill_ += part;
    counters_.written += part;
    announced_ -= std::min(announced_, part);
    last_admission_ = now_;
    write.left -= part;
    const Instant arrived = cross_link(now_, part);
    if (write.left > Bytes{}) continue;
    if (!write.command.fua) {
      remember_buffered(write.command);
      schedule(arrived, Event::kComplete, write.command.id);
    }
    waiting_writes_.pop_front();
  }
  update_watermarks();
}

// Only whole units count as buffered: the rest of a partly written one is still in flash.
void Drive::remember_buffered(const Command& command) {
  const int64_t size = spec_.program_unit().count;
  const int64_t end = (command.offset + command.size).count / size;
  for (int64_t unit = (command.offset.count + size - 1) / size; unit < end; ++unit) {
    buffered_[unit] = admitted_;
    buffered_order_.push_back({unit, admitted_});
  }
}

void Drive::update_watermarks() {
  const double fill = fill_ / spec_.buffer;
  const bool congested = congested_ ? fill > spec_.low_watermark : fill >= spec_.high_watermark;
  counters_.watermark_crossings += congested != congested_ ? 1 : 0;
  congested_ = congested;

  const double predicted = (fill_ + announced_) / spec_.buffer;
  foreground_ = spec_.firmware != Firmware::kVanilla &&
                (predicted >= spec_.high_watermark || (foreground_ && fill > spec_.low_watermark));
}

bool Drive::flush_waiting() const {
  return !flushes_.empty() && flushes_.back().position > dispatched_;
}

std::optional<Drive::Program> Drive::take_data() {
  if (!fua_programs_.empty()) {
    const Program program = fua_programs_.front();
    fua_programs_.pop_front();
    return program;
  }
  const Bytes size = std::min(admitted_ - dispatched_, spec_.program_unit());
  const bool overdue = flush_waiting() || now_ >= last_admission_ + kPartialUnitWait;
  if (size == Bytes{} || (size < spec_.program_unit() && !overdue)) return std::nullopt;
  dispatched_ += size;
  started_.push_back({dispatched_, false});
  return Program{size, false, first_started_ + started_.size() - 1};
}

void Drive::evict() {
  Instant retry = Instant::max();
  for (auto candidate = unprogramming_.begin(); candidate != unprogramming_.end();) {
    const Die& die = dies_[*candidate];
    // The paper's drive sees no Flush. Ours counts data that the host waits for as urgent.
    const bool foreground = foreground_ || flush_waiting() || !fua_programs_.empty();
    const bool guarded = spec_.firmware != Firmware::kVanilla && !foreground;
    if (die.reads_end > now_ || (guarded && die.last_read + kReadGuard > now_)) {
      if (guarded) retry = std::min(retry, die.last_read + kReadGuard);
      ++candidate;
      continue;
    }
    const auto program = take_data();
    if (!program) {
      retry = last_admission_ + kPartialUnitWait;
      break;
    }
    start_program(*candidate, *program, foreground);
    candidate = unprogramming_.erase(candidate);
  }
  if (dispatched_ < admitted_ && retry != Instant::max() && (wake_ <= now_ || retry < wake_)) {
    wake_ = retry;
    schedule(retry, Event::kWake);
  }
}

void Drive::start_program(int die, Program program, bool foreground) {
  const auto placement = pages_.place(die, foreground);
  const Duration busy =
      spec_.program.at(placement.type) + (placement.needs_erase ? spec_.erase : 0ns);
  program.end = cross_channel(die, now_, spec_.program_unit()) + busy;
  dies_[die].program = program;
  programming_ += program.size;
  schedule(program.end, Event::kProgramEnd, die);

  const double seconds = to_seconds(program.end - now_);
  mean_program_seconds_ += (seconds - mean_program_seconds_) / (kRateMemoryPerDie * spec_.dies());
}

void Drive::end_program(int die) {
  const Program program = *dies_[die].program;
  if (program.end > now_) {  // reads suspended it
    schedule(program.end, Event::kProgramEnd, die);
    return;
  }
  dies_[die].program.reset();
  unprogramming_.push_back(die);
  fill_ -= program.size;
  programming_ -= program.size;
  counters_.programmed += program.size;

  if (!program.fua) {
    mark_durable(program.ticket);
  } else if ((fua_left_[program.ticket] -= program.size) == Bytes{}) {
    fua_left_.erase(program.ticket);
    schedule(now_ + spec_.command_overhead, Event::kComplete, program.ticket);
  }
  admit_writes();
}

void Drive::mark_durable(uint64_t ticket) {
  started_[ticket - first_started_].done = true;
  for (; !started_.empty() && started_.front().done; ++first_started_) {
    durable_ = started_.front().end;
    started_.pop_front();
  }
  for (; !flushes_.empty() && flushes_.front().position <= durable_; flushes_.pop_front()) {
    schedule(now_ + spec_.command_overhead, Event::kComplete, flushes_.front().id);
  }
  while (!buffered_order_.empty() && buffered_order_.front().end <= durable_) {
    const auto entry = buffered_.find(buffered_order_.front().unit);
    if (entry != buffered_.end() && entry->second <= durable_) buffered_.erase(entry);
    buffered_order_.pop_front();
  }
}

hint::Status Drive::status() const {
  const BytesPerSecond rate{spec_.program_unit().real() * spec_.dies() / mean_program_seconds_};
  const auto eviction = foreground_ ? hint::Eviction::kForeground : hint::Eviction::kBackground;
  return {.capacity = spec_.buffer,
          .fill = fill_,
          .queued = fill_ - programming_,
          .predicted_fill = fill_ + announced_,
          .drain_rate = std::min(rate, spec_.link_rate),
          .slc_room = pages_.fast_room(),
          .eviction = fill_ == Bytes{} && !foreground_ ? hint::Eviction::kIdle : eviction,
          .congested = congested_,
          .tags_received = tags_received_};
}

}  // namespace fastdrain::flash
