// The daemon's session with fastdrain.ko. Ending it makes the module undo everything.
#pragma once

#include <optional>

#include "daemon/config/config.h"
#include "daemon/runtime/event_loop.h"
#include "fastdrain/module_abi.h"

namespace fastdrain {

// The module may be unloaded at any moment. Calls then do nothing, and heartbeat() says so.
class Module {
 public:
  using Listener = std::function<void(const fastdrain_event&)>;

  // Throws if the module is not loaded, or has another controller.
  Module(EventLoop& loop, Listener listener);
  Module(const Module&) = delete;
  Module& operator=(const Module&) = delete;
  ~Module() { loop_.cancel(poll_); }

  // FASTDRAIN_STATE_* flags; empty once the module is gone.
  [[nodiscard]] std::optional<uint32_t> heartbeat();
  // As of the last heartbeat.
  [[nodiscard]] bool can_pace() const { return can_pace_; }
  [[nodiscard]] bool has_gate() const { return has(FASTDRAIN_FEATURE_GATE); }
  [[nodiscard]] bool skips_wbt() const { return has(FASTDRAIN_FEATURE_SKIP_WBT); }
  [[nodiscard]] bool has_limits() const { return has(FASTDRAIN_FEATURE_LIMITS); }
  [[nodiscard]] bool limits_small_reads() const { return has(FASTDRAIN_FEATURE_SMALL_READS); }

  // These two return an errno, or 0.
  [[nodiscard]] int watch(uint32_t drive, const OwnedFd& cache) const;
  [[nodiscard]] int set_ratios(const Ratios& ratios) const;
  // Has the paces outlast this session by `time`, if the module can do that.
  void hand_over(Duration time) const;
  void forget(uint32_t drive) const;
  void set_pace(fastdrain_pace pace) const { call(FASTDRAIN_PACE, &pace); }
  void set_limits(fastdrain_limits limits) const { call(FASTDRAIN_LIMITS, &limits); }
  [[nodiscard]] fastdrain_stats stats(uint32_t drive) const;
  [[nodiscard]] fastdrain_read_stats read_stats(uint32_t drive) const;
  [[nodiscard]] fastdrain_read_stats small_read_stats(uint32_t drive) const;

 private:
  [[nodiscard]] bool has(uint32_t feature) const { return (features_ & feature) != 0; }
  int call(unsigned long request, void* argument) const;
  void await_events();

  EventLoop& loop_;
  Listener listener_;
  OwnedFd control_;
  OwnedFd wakeups_;
  bool can_pace_ = false;
  uint32_t features_ = 0;
  EventLoop::Token poll_ = 0;
};

}  // namespace fastdrain
