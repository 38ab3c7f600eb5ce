// The daemon's session with fastdrain.ko. Ending it makes the module undo everything.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "daemon/config/config.h"
#include "daemon/event_loop.h"
#include "daemon/policy/types.h"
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
  [[nodiscard]] std::optional<uint32_t> heartbeat() const;
  [[nodiscard]] bool can_pause() const { return (features_ & FASTDRAIN_FEATURE_PAUSE) != 0; }

  // These two return an errno, or 0.
  [[nodiscard]] int watch(uint32_t drive, const OwnedFd& cache) const;
  [[nodiscard]] int set_ratios(const Ratios& ratios) const;
  void forget(uint32_t drive) const;
  void set_pace(uint32_t drive, const std::optional<policy::Pace>& pace,
                std::span<const uint32_t> exempt) const;
  [[nodiscard]] fastdrain_stats stats(uint32_t drive) const;

 private:
  int call(unsigned long request, void* argument) const;
  void await_events();

  EventLoop& loop_;
  Listener listener_;
  OwnedFd control_;
  OwnedFd wakeups_;
  uint32_t features_ = 0;
  EventLoop::Token poll_ = 0;
};

}  // namespace fastdrain
