// The daemon's log: one line for each message, on stderr.
#pragma once

#include <fmt/core.h>

#include <cstdio>
#include <string>

namespace fastdrain {

// A log that cannot be written must not stop the daemon, so errors are ignored.
template <typename... Args>
void log(fmt::format_string<Args...> format, Args&&... args) {
  const std::string line = fmt::format(format, std::forward<Args>(args)...);
  std::fprintf(stderr, "fastdraind: %s\n", line.c_str());
}

// For a condition that is checked again and again: logs it when it changes.
class Notice {
 public:
  void set(const std::string& message) {
    if (message != last_ && !message.empty()) log("{}", message);
    last_ = message;
  }

 private:
  std::string last_;
};

}  // namespace fastdrain
