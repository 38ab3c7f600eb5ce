#include "daemon/kernel/module.h"

#include <sys/eventfd.h>
#include <sys/ioctl.h>

#include "daemon/kernel/guard.h"

namespace fastdrain {

Module::Module(EventLoop& loop, Listener listener)
    : loop_(loop),
      listener_(std::move(listener)),
      control_(OwnedFd::open(FASTDRAIN_CONTROL_PATH, O_RDWR)),
      wakeups_(check(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd")) {
  fastdrain_hello hello{FASTDRAIN_ABI_VERSION, kHeartbeatDeadline / 1ms, wakeups_.get(), 0};
  check_negated(-call(FASTDRAIN_HELLO, &hello), "the module refused this daemon");
  features_ = hello.features;
  can_pace_ = has(FASTDRAIN_FEATURE_PAUSE);
  await_events();
}

int Module::call(unsigned long request, void* argument) const {
  return ioctl(control_.get(), request, argument) == 0 ? 0 : errno;
}

void Module::await_events() {
  poll_ = loop_.when_ready(wakeups_.get(), POLLIN, [this] {
    eventfd_t count = 0;
    eventfd_read(wakeups_.get(), &count);
    fastdrain_event event{};
    while (read(control_.get(), &event, sizeof(event)) == sizeof(event)) listener_(event);
    await_events();
  });
}

std::optional<uint32_t> Module::heartbeat() {
  fastdrain_heartbeat beat{};
  if (call(FASTDRAIN_HEARTBEAT, &beat) != 0) return std::nullopt;
  if (has_gate()) can_pace_ = (beat.state & FASTDRAIN_STATE_UNHOOKED) == 0;
  return beat.state;
}

int Module::watch(uint32_t drive, const OwnedFd& cache) const {
  fastdrain_watch watch{drive, cache.get()};
  return call(FASTDRAIN_WATCH, &watch);
}

void Module::hand_over(Duration time) const {
  auto milliseconds = static_cast<uint32_t>(time / 1ms);
  call(FASTDRAIN_HAND_OVER, &milliseconds);
}

void Module::forget(uint32_t drive) const { call(FASTDRAIN_FORGET, &drive); }

int Module::set_ratios(const Ratios& ratios) const {
  fastdrain_ratios request{ratios.dirty, ratios.background};
  return call(FASTDRAIN_RATIOS, &request);
}

fastdrain_stats Module::stats(uint32_t drive) const {
  fastdrain_stats stats{};
  stats.drive = drive;
  call(FASTDRAIN_STATS, &stats);
  return stats;
}

fastdrain_read_stats Module::read_stats(uint32_t drive) const {
  fastdrain_read_stats stats{};
  stats.drive = drive;
  call(FASTDRAIN_READ_STATS, &stats);
  return stats;
}

fastdrain_read_stats Module::small_read_stats(uint32_t drive) const {
  fastdrain_read_stats stats{};
  stats.drive = drive;
  call(FASTDRAIN_SMALL_READ_STATS, &stats);
  return stats;
}

}  // namespace fastdrain
