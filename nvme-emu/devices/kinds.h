// What the kinds of device share among themselves.
#pragma once

#include <map>

#include "nvme-emu/devices/device.h"

namespace fastdrain::devices {

// Commands whose time of completion is settled.
class Agenda {
 public:
  void add(Instant time, uint64_t id) { due_.emplace(time, id); }
  void clear() { due_.clear(); }
  void take(Instant now, std::vector<flash::Completion>& completed) {
    for (; !due_.empty() && due_.begin()->first <= now; due_.erase(due_.begin()))
      completed.push_back({due_.begin()->second, due_.begin()->first});
  }
  // The first of them, or `other` if that is sooner.
  [[nodiscard]] std::optional<Instant> next(std::optional<Instant> other = std::nullopt) const {
    return due_.empty() ? other : std::min(due_.begin()->first, other.value_or(Instant::max()));
  }

 private:
  std::multimap<Instant, uint64_t> due_;
};

inline void count(flash::Counters& counters, const flash::Command& command) {
  using enum flash::Operation;
  if (command.operation == kRead) counters.read += command.size;
  if (command.operation == kWrite) counters.written += command.size;
  if (command.operation == kTrim) counters.trimmed += command.size;
  if (command.operation == kFlush) ++counters.flushes;
}

inline hint::Status plain_status(Bytes capacity, Bytes fill, BytesPerSecond rate) {
  return {.capacity = capacity,
          .fill = fill,
          .queued = fill,
          .predicted_fill = fill,
          .drain_rate = rate,
          .slc_room = {}};
}

std::unique_ptr<Device> make_volume(const Volume& volume, uint64_t seed, const Keeper& keeper);
std::unique_ptr<Device> make_disk(const flash::DriveSpec& spec, const Disk& disk, uint64_t seed,
                                  const Keeper& keeper);

}  // namespace fastdrain::devices
