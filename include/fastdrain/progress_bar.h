// A bar on stderr, if that is a terminal and the work takes more than a second.
#pragma once

#include <unistd.h>

#include "fastdrain/units.h"

namespace fastdrain {

class ProgressBar {
 public:
  ProgressBar() = default;
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { clear(); }

  // With no total, `done` counts bytes.
  void show(std::string_view label, int64_t done, int64_t total) {
    if (!terminal_ || Clock::now() < next_) return;
    next_ = Clock::now() + 200ms;
    shown_ = true;
    constexpr size_t kWidth = 40;
    if (total <= 0) return fmt::print(stderr, "\r\033[K{}: {}", label, to_string(Bytes{done}));
    const double share = std::min(1.0, Bytes{done} / Bytes{total});
    fmt::print(stderr, "\r\033[K{} [{:<{}}] {:.0f} %", label,
               std::string(static_cast<size_t>(share * kWidth), '#'), kWidth, 100 * share);
  }

  void clear() {
    if (std::exchange(shown_, false)) std::fputs("\r\033[K", stderr);
  }

 private:
  bool terminal_ = isatty(STDERR_FILENO) != 0;
  bool shown_ = false;
  Instant next_ = Clock::now() + 1s;
};

}  // namespace fastdrain
