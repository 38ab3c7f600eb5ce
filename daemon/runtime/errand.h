// Whatever may wait for a drive, a file or the bus runs in a thread of its own, never in the loop.
#pragma once

#include <sys/resource.h>

#include <functional>
#include <memory>
#include <thread>

#include "daemon/runtime/log.h"

namespace fastdrain {

// Nobody joins the thread, which may be stuck for good, so `work` must own all that it uses.
// Returns false if there is no room for another thread.
inline bool run_errand(const std::function<void()>& work) {
  try {
    std::thread([work] {
      setpriority(PRIO_PROCESS, 0, 0);  // on Linux, of this thread alone
      try {
        work();
      } catch (const std::exception& error) {
        warn("{}", error.what());
      }
    }).detach();
    return true;
  } catch (const std::system_error& error) {
    warn("cannot start a thread: {}", error.what());
    return false;
  }
}

// For an errand that recurs, so that a stuck one is not joined by ever more.
class RecurringErrand {
 public:
  [[nodiscard]] bool running() const { return !token_.expired(); }

  // Returns false if it could not start now.
  bool start(const std::function<void()>& work) {
    if (running()) return false;
    const auto token = std::make_shared<bool>();
    token_ = token;
    return run_errand([token, work] { work(); });
  }

 private:
  std::weak_ptr<bool> token_;
};

}  // namespace fastdrain
