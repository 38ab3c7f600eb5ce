// The daemon's log: one line for each message, on stderr, with a priority if that is the journal.
#pragma once

#include <fmt/core.h>

#include <string>
#include <vector>

namespace fastdrain {

// As in syslog.
enum class Priority { kWarning = 4, kInfo = 6 };

// For any thread. A log that cannot be written must not stop the daemon, so errors are ignored.
// Only the journal gets the `fields`, each as NAME=value.
void log_line(Priority priority, const std::string& message, std::vector<std::string> fields = {});

template <typename... Args>
void log(fmt::format_string<Args...> format, Args&&... args) {
  log_line(Priority::kInfo, fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
void warn(fmt::format_string<Args...> format, Args&&... args) {
  log_line(Priority::kWarning, fmt::format(format, std::forward<Args>(args)...));
}

// While one exists, lines are queued for a thread, since the log may lie on a stalled drive. A full
// queue drops lines, and says how many.
class BackgroundLog {
 public:
  BackgroundLog();
  BackgroundLog(const BackgroundLog&) = delete;
  BackgroundLog& operator=(const BackgroundLog&) = delete;
  // Gives the queue a second to empty.
  ~BackgroundLog();
};

// For a condition that is checked again and again: logs it when it changes.
class Notice {
 public:
  void set(const std::string& message, Priority priority = Priority::kWarning) {
    if (message != last_ && !message.empty()) log_line(priority, message);
    last_ = message;
  }

 private:
  std::string last_;
};

}  // namespace fastdrain
