// Turns Ctrl-C into an exception on every thread, so that destructors clean up.
#pragma once

#include <atomic>
#include <csignal>
#include <stdexcept>
#include <thread>

#include "fastdrain/units.h"

namespace fastdrain::bench {

class Interruption {
 public:
  static void catch_signals() {
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) std::signal(signal, [](int) { request(); });
  }
  static void request() { requested_ = true; }
  static void throw_if_requested() {
    if (requested_) throw std::runtime_error("interrupted");
  }

 private:
  static inline std::atomic<bool> requested_ = false;
};

inline void sleep_unless_stopped(Instant until) {
  do {
    Interruption::throw_if_requested();
    std::this_thread::sleep_until(std::min(until, Clock::now() + 250ms));
  } while (Clock::now() < until);
}

}  // namespace fastdrain::bench
