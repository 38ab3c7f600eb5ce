#include "nvme-emu/flash/write_buffer.h"

namespace fastdrain::flash {

void WriteBuffer::add(Demand heat, const BufferedPage& page) {
  Queue& queue = queues_[static_cast<size_t>(heat)];
  queue.pages.push_back(page);
  ++queue.added;
  ++pages_;
  ++queued_;
}

void WriteBuffer::add_fua(uint64_t command, Demand heat, const BufferedPage& page) {
  fua_.push_back({page, command, heat});
  ++pages_;
  ++queued_;
}

bool WriteBuffer::covered(const Flush& flush) const {
  return flush.positions[0] <= queues_[0].durable && flush.positions[1] <= queues_[1].durable;
}

bool WriteBuffer::add_flush(uint64_t command) {
  const Flush flush{command, {queues_[0].added, queues_[1].added}};
  if (covered(flush)) return false;
  flushes_.push_back(flush);
  return true;
}

Demand WriteBuffer::offer(bool overdue) const {
  if (!fua_.empty()) return fua_.front().heat;
  const auto ready = [&](size_t index) {
    const int64_t pages = queues_[index].added - queues_[index].taken;
    return pages >= unit_pages_ || (pages > 0 && (overdue || flushing(index)));
  };
  if (!ready(0)) return ready(1) ? Demand::kCold : Demand::kNone;
  if (!ready(1)) return Demand::kHot;
  const Ticket lead = queues_[1].pages.front().ticket - queues_[0].pages.front().ticket;
  return (lead & kTicketMask) < kTicketMask / 2 ? Demand::kHot : Demand::kCold;
}

void WriteBuffer::take(Demand offered, Batch& batch) {
  batch.heat = offered;
  batch.fua = !fua_.empty();
  batch.pages.clear();
  if (batch.fua) {
    batch.number = fua_.front().command;
    for (; !fua_.empty() && fua_.front().command == batch.number &&
           std::ssize(batch.pages) < unit_pages_;
         fua_.pop_front()) {
      batch.pages.push_back(fua_.front().page);
    }
  } else {
    Queue& queue = queues_[static_cast<size_t>(offered)];
    const int64_t end = std::min(queue.added, queue.taken + unit_pages_);
    for (; queue.taken < end; ++queue.taken, queue.pages.pop_front()) {
      batch.pages.push_back(queue.pages.front());
    }
    batch.number = queue.first_started + queue.started.size();
    queue.started.push_back({end, false});
  }
  queued_ -= std::ssize(batch.pages);
}

void WriteBuffer::retire(const Batch& batch, std::vector<uint64_t>& done) {
  pages_ -= std::ssize(batch.pages);
  if (batch.fua) {
    if ((fua_left_[batch.number] -= std::ssize(batch.pages)) > 0) return;
    fua_left_.erase(batch.number);
    done.push_back(batch.number);
    return;
  }
  Queue& queue = queues_[static_cast<size_t>(batch.heat)];
  queue.started[batch.number - queue.first_started].done = true;
  for (; !queue.started.empty() && queue.started.front().done; ++queue.first_started) {
    queue.durable = queue.started.front().end;
    queue.started.pop_front();
  }
  for (; !flushes_.empty() && covered(flushes_.front()); flushes_.pop_front()) {
    done.push_back(flushes_.front().command);
  }
}

}  // namespace fastdrain::flash
