#include "nvme-emu/flash/drive.h"

namespace fastdrain::flash {
namespace {

// Data short of a program unit waits this long for more before it is padded and programmed.
constexpr Duration kPartialUnitWait = 100ms;
// Background eviction leaves a die alone for this long after a read: about ten read times, enough
// to cover a reader that comes straight back.
constexpr Duration kReadGuard = 1ms;
// Lazy firmware keeps data in the buffer for this long after the last write: as long as Linux
// keeps a dirty page, so that only a drive that is really left alone empties.
constexpr Duration kLazyHold = 30s;
// The reported drain rate follows the last few programs of every die.
constexpr double kRateMemoryPerDie = 12;

Page page_at(Bytes offset) { return static_cast<Page>(offset.u64() / kPage.u64()); }

}  // namespace

PageRange pages_touched(Bytes offset, Bytes size) {
  return {page_at(offset), page_at(size == Bytes{} ? offset : offset + size + kPage - Bytes{1})};
}

PageRange pages_covered(Bytes offset, Bytes size) {
  const Page first = page_at(offset + kPage - Bytes{1});
  return {first, std::max(first, page_at(offset + size))};
}

Drive::Drive(const DriveSpec& spec, const Start& start)
    : spec_(spec),
      ftl_(spec, start),
      buffer_(ftl_.geometry().unit_pages),
      upkeep_(spec),
      random_(start.seed),
      dies_(spec.dies()),
      channel_free_(spec.channels),
      mean_program_seconds_(to_seconds(spec.program_unit() * spec.dies() / spec.sustained_rate())) {
  for (int die = 0; die < spec.dies(); ++die) {
    dies_[die].channel = die % spec.channels;
    unoccupied_.push_back(die);
  }
}

std::optional<Instant> Drive::next_event() const {
  const bool awaited =
      congested_ || !unfetched_.empty() || !waiting_writes_.empty() || buffer_.awaited();
  const Instant next = std::min(completions_.empty() ? Instant::max() : completions_.top().time,
                                awaited && !events_.empty() ? events_.top().time : Instant::max());
  return next == Instant::max() ? std::nullopt : std::optional(std::max(next, now_));
}

void Drive::run_until(Instant now) {
  while (!events_.empty() && events_.top().time <= now) {
    const Event event = events_.top();
    events_.pop();
    now_ = event.time;
    if (event.subject == kIdleCheck) {
      check_for_idleness();
    } else if (event.subject != kWake) {
      end_work(static_cast<int>(event.subject));
    }
    if (!unfetched_.empty()) fetch_commands();
    evict();
  }
  now_ = now;
}

[[gnu::noinline]] void Drive::check_for_idleness() {
  if (buffer_.pages() > 0) last_command_ = now_;
  idle_ = now_ >= last_command_ + spec_.idle_after;
  if (!idle_) return schedule(last_command_ + spec_.idle_after, kIdleCheck);
  std::erase_if(unoccupied_, [this](int die) { return start_reclaiming(die, Demand::kIdle); });
}

void Drive::advance(Instant now, std::vector<Completion>& completed) {
  run_until(now);
  for (; !completions_.empty() && completions_.top().time <= now; completions_.pop()) {
    completed.push_back({completions_.top().subject, completions_.top().time});
  }
}

void Drive::submit(Instant now, const Command& command) {
  run_until(now);
  last_command_ = now_;
  if (std::exchange(idle_, false)) schedule(now_ + spec_.idle_after, kIdleCheck);
  if (unfetched_.empty() && may_fetch()) {
    execute(command);
  } else {
    unfetched_.push_back(command);
  }
  if (command.operation != Operation::kRead) evict();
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
  const Duration transfer = size / spec_.link_rate;
  link_free_ = std::max(link_free_, now_) + transfer;
  return std::max(link_free_, start + transfer) + command_overhead();
}

// Channel time is booked when a transfer is planned, so one planned for later blocks no other.
Instant Drive::cross_channel(const Die& die, Instant start, Bytes size) {
  Instant& free = channel_free_[die.channel];
  const Duration transfer = size / spec_.channel_rate;
  free = std::max(free, now_) + transfer;
  return std::max(free, start + transfer);
}

void Drive::read(const Command& command) {
  const Bytes end = command.offset + command.size;
  Instant ready = now_;
  std::optional<Ftl::Source> run;  // neighbours in one program unit are sensed together
  Bytes run_size;
  for (Bytes at = command.offset; at < end;) {
    const Page page = page_at(at);
    const Bytes part = std::min(end, kPage * (int64_t{page} + 1)) - at;
    at += part;
    const auto source = ftl_.source(page);
    if (!source) continue;
    if (run && run->unit != source->unit)
      ready = std::max(ready, read_flash(*run, std::exchange(run_size, {})));
    run = source;
    run_size += part;
  }
  if (run) ready = std::max(ready, read_flash(*run, run_size));
  if (const auto rate = spec_.controller.read_rate) {
    reads_free_ = std::max(reads_free_, now_) + command.size / *rate;
    ready = std::max(ready, reads_free_);
  }
  counters_.read += command.size;
  complete(cross_link(ready, command.size), command.id);
}

Instant Drive::read_flash(const Ftl::Source& source, Bytes size) {
  Die& die = dies_[source.die];
  Instant start = std::max(now_, die.reads_end);
  if (die.busy && !spec_.erase_suspend.value_or(spec_.program_suspend))
    start = std::max(start, die.erase_end);
  const bool erasing = die.busy && start < die.erase_end;
  const bool suspends = die.busy && start < die.end && (erasing || spec_.program_suspend);
  if (die.busy && !suspends) start = std::max(start, die.end);

  const Duration overhead = suspends ? spec_.suspend_overhead : 0ns;
  die.last_read = die.reads_end = cross_channel(die, start + overhead + source.sensing, size);
  if (suspends) die.end += die.reads_end - start;
  if (erasing) die.erase_end += die.reads_end - start;
  counters_.reading += source.sensing;
  return die.reads_end;
}

// A TRIM queues with the writes, so that it undoes none that came after it, and all before.
void Drive::write(const Command& command) {
  Write write{command, Demand::kNone};
  if (command.operation == Operation::kWrite) {
    const auto [first, end] = pages_touched(command.offset, command.size);
    write.heat = ftl_.classify(first, end - first, command.size);
    upkeep_.see_write(command.offset, command.size);
    write.command.fua = command.fua && spec_.volatile_cache;
    if (write.command.fua) buffer_.expect_fua(command.id, end - first);
  }
  waiting_writes_.push_back(write);
  admit_writes();
}

[[gnu::noinline]] void Drive::trim(const Command& command) {
  const auto [first, end] = pages_covered(command.offset, command.size);
  ftl_.trim(first, end);
  if (on_accepted) on_accepted(command, 0);
  counters_.trimmed += kPage * (end - first);
  const ControllerSpec& controller = spec_.controller;
  const Duration cost = controller.trim_overhead +
                        (controller.trim_rate ? command.size / *controller.trim_rate : 0ns);
  complete(stop_dies(cost) + command_overhead(), command.id);
}

Bytes Drive::admit_part(Write& write) {
  Command& command = write.command;
  Command part = command;
  const Ticket first = next_ticket_;
  while (command.size > Bytes{} && fill() + kPage <= spec_.buffer) {
    const Page page = page_at(command.offset);
    const Bytes bytes = std::min(command.size, kPage * (int64_t{page} + 1) - command.offset);
    const BufferedPage buffered{page, next_ticket_, static_cast<uint32_t>(bytes.count)};
    command.fua ? buffer_.add_fua(command.id, write.heat, buffered)
                : buffer_.add(write.heat, buffered);
    ftl_.buffer(page, next_ticket_);
    next_ticket_ = (next_ticket_ + 1) & kTicketMask;
    command.offset += bytes;
    command.size -= bytes;
  }
  part.size -= command.size;
  if (on_accepted && part.size > Bytes{}) on_accepted(part, first);
  return part.size;
}

// The simulator spends its time in many small calls from here, evict() and end_work(), so they are
// flattened. What is rare is kept out of them, or compiling would take minutes.
[[gnu::flatten, gnu::noinline]] void Drive::admit_writes() {
  for (; !waiting_writes_.empty(); waiting_writes_.pop_front()) {
    const Command& command = waiting_writes_.front().command;
    if (command.operation == Operation::kTrim) {
      trim(command);
      continue;
    }
    const Bytes admitted = admit_part(waiting_writes_.front());
    if (admitted == Bytes{}) break;
    counters_.written += admitted;
    announced_ -= std::min(announced_, admitted);
    last_admission_ = now_;
    const Instant arrived = cross_link(now_, admitted);
    if (command.size > Bytes{}) break;
    if (!command.fua) complete(arrived, command.id);
  }
  update_watermarks();
}

void Drive::cut_power(Instant now) {
  run_until(now);
  unfetched_.clear();
  blocking_flush_.reset();
  waiting_writes_.clear();
  completions_ = {};
  announced_ = {};
  if (spec_.volatile_cache) drop_buffer();
  update_watermarks();
}

// The copies that these pages replaced are garbage already, so the FTL now has none of them.
void Drive::drop_buffer() {
  const auto lose = [this](const Batch& batch) {
    for (const BufferedPage& each : batch.pages) ftl_.lose(each.page);
  };
  for (int index = 0; index < spec_.dies(); ++index) {
    Die& die = dies_[index];
    if (!die.busy || !std::exchange(die.for_host, false)) continue;
    lose(die.batch);
    ftl_.end_program(index);
  }
  for (Batch batch; buffer_.queued() > 0; lose(batch)) buffer_.take(buffer_.offer(true), batch);
  buffer_ = WriteBuffer(ftl_.geometry().unit_pages);
}

void Drive::update_watermarks() {
  const double level = fill() / spec_.buffer;
  const bool congested = congested_ ? level > spec_.low_watermark : level >= spec_.high_watermark;
  counters_.watermark_crossings += congested != congested_ ? 1 : 0;
  congested_ = congested;

  foreground_ =
      spec_.takes_tags() && ((fill() + announced_) / spec_.buffer >= spec_.high_watermark ||
                             (foreground_ && level > spec_.low_watermark));
}

bool Drive::hoards() const {
  return spec_.firmware == Firmware::kLazy && !congested_ && !buffer_.urgent() &&
         waiting_writes_.empty() && now_ < last_admission_ + kLazyHold;
}

// Two part units can fill a very small buffer, and then neither may wait for more.
Demand Drive::offer() const {
  if (hoards()) return Demand::kNone;
  const bool stuck = !waiting_writes_.empty() && buffer_.queued() == buffer_.pages();
  const Demand whole = buffer_.offer(now_ >= last_admission_ + kPartialUnitWait);
  return whole == Demand::kNone && stuck ? buffer_.offer(true) : whole;
}

[[gnu::flatten, gnu::noinline]] void Drive::evict() {
  if (unoccupied_.empty() || buffer_.queued() == 0) return;
  Instant retry = Instant::max();
  for (auto candidate = unoccupied_.begin();
       candidate != unoccupied_.end() && buffer_.queued() > 0;) {
    const Demand demand = offer();
    if (demand == Demand::kNone) {
      retry = last_admission_ + (hoards() ? kLazyHold : kPartialUnitWait);
      break;
    }
    const Die& die = dies_[*candidate];
    // The paper's drive sees no Flush. Ours counts data that the host waits for as urgent.
    const bool foreground = foreground_ || buffer_.urgent();
    const bool guarded = spec_.takes_tags() && !foreground;
    const Instant free = guarded ? die.last_read + kReadGuard : die.reads_end;
    if (free > now_) {
      retry = std::min(retry, free);
    } else if (!start_reclaiming(*candidate, demand) && ftl_.accepts(*candidate, demand)) {
      start_program(*candidate, demand, foreground);
    }
    if (die.busy && candidate == unoccupied_.begin()) {
      unoccupied_.pop_front();  // the usual case, and far cheaper than erase()
      candidate = unoccupied_.begin();
    } else {
      candidate = die.busy ? unoccupied_.erase(candidate) : candidate + 1;
    }
  }
  if (buffer_.queued() > 0 && retry != Instant::max() && (wake_ <= now_ || retry < wake_)) {
    wake_ = retry;
    schedule(retry, kWake);
  }
}

void Drive::occupy(int index, const Work& work) {
  Die& die = dies_[index];
  const Instant start = std::max(now_, die.reads_end);
  const Instant loaded = cross_channel(die, start + work.sensing, work.transferred);
  die.busy = true;
  die.erase_end = work.erased ? loaded + work.erasing : Instant::min();
  die.end = loaded + work.erasing + work.programming;
  die.length = die.end - start;
  schedule(die.end, index);
}

[[gnu::noinline]] bool Drive::start_upkeep(int index) {
  const Duration step = upkeep_.take_step(index);
  if (step == 0ns) return false;
  occupy(index, {.task = Task::kCollect, .programming = step});
  dies_[index].for_host = false;
  reclaiming_ += step;
  return true;
}

[[gnu::noinline]] bool Drive::start_reclaiming(int index, Demand demand) {
  const auto work = ftl_.reclaim(index, demand);
  if (!work) return false;
  occupy(index, *work);
  dies_[index].for_host = false;
  if (demand == Demand::kHot || demand == Demand::kCold) reclaiming_ += dies_[index].end - now_;
  return true;
}

void Drive::start_program(int index, Demand demand, bool foreground) {
  Die& die = dies_[index];
  buffer_.take(demand, die.batch);
  const Work work = ftl_.begin_program(index, demand, foreground);
  occupy(index, work);
  die.for_host = true;
  die.slot = work.slot;
  for (const BufferedPage& each : die.batch.pages) dispatched_ += Bytes{each.bytes};
  // In a large buffer, these pages have left the CPU's cache since they arrived.
  for (const BufferedPage& each : die.batch.pages) ftl_.map().prefetch(each.page, 0);
  for (const BufferedPage& each : dies_[std::exchange(last_started_, index)].batch.pages)
    ftl_.map().prefetch(each.page, 1);

  const double seconds = to_seconds(die.end - now_ + std::exchange(reclaiming_, {}));
  mean_program_seconds_ += (seconds - mean_program_seconds_) / (kRateMemoryPerDie * spec_.dies());
}

[[gnu::flatten]] void Drive::end_work(int index) {
  Die& die = dies_[index];
  if (die.end > now_) return schedule(die.end, index);  // reads suspended it
  die.busy = false;
  if (die.for_host) {
    for (const BufferedPage& each : die.batch.pages) {
      ftl_.settle(each.page, each.ticket, die.slot++);
      counters_.programmed += Bytes{each.bytes};
      if (on_durable) on_durable(each.page, each.ticket);
    }
    ftl_.end_program(index);
    buffer_.retire(die.batch, retired_);
    for (const uint64_t id : retired_) end_durable_command(id);
    retired_.clear();
    admit_writes();
    if (spec_.upkeep.any() && upkeep_.charge(index, die.length, std::ssize(die.batch.pages)))
      std::erase_if(unoccupied_, [this](int other) { return start_upkeep(other); });
  }
  if (spec_.upkeep.any() && start_upkeep(index)) return;
  const bool wanted = buffer_.queued() > 0 && offer() != Demand::kNone;
  if (wanted || !start_reclaiming(index, idle_ ? Demand::kIdle : Demand::kNone))
    unoccupied_.push_back(index);
}

std::optional<double> Drive::write_amplification() const {
  return dispatched_ > Bytes{} ? std::optional(ftl_.state().programmed / dispatched_)
                               : std::nullopt;
}

hint::Status Drive::status() const {
  const BytesPerSecond rate{spec_.program_unit().real() * spec_.dies() / mean_program_seconds_};
  const auto eviction = foreground_ ? hint::Eviction::kForeground : hint::Eviction::kBackground;
  return {.capacity = spec_.buffer,
          .fill = fill(),
          .queued = kPage * buffer_.queued(),
          .predicted_fill = fill() + announced_,
          .drain_rate = std::min(rate, spec_.link_rate),
          .slc_room = ftl_.fast_room(),
          .eviction = fill() == Bytes{} && !foreground_ ? hint::Eviction::kIdle : eviction,
          .congested = congested_,
          .tags_received = tags_received_};
}

}  // namespace fastdrain::flash
