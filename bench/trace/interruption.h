// Ctrl-C and SIGTERM, for work that should end in good order.
#pragma once

#include <csignal>

namespace fastdrain::trace {

inline volatile std::sig_atomic_t caught_signal = 0;

// A second signal of the same kind ends the program at once.
inline void catch_interruptions() {
  struct sigaction action {};
  action.sa_handler = [](int signal) { caught_signal = signal; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
}

}  // namespace fastdrain::trace
