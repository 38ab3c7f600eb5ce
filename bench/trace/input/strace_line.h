// The syntax of strace's output, with any of -f, -t, -tt, -ttt, -r, -T, -i and -y.
#pragma once

#include "bench/trace/input/cells.h"
#include "bench/trace/input/request.h"

namespace fastdrain::trace {

struct StraceLine {
  explicit StraceLine(std::string_view line);

  int64_t pid = 0;
  std::string_view time;
  std::string_view body;
};

// Empty unless the text begins as in "read(".
std::string_view call_name(std::string_view body);

struct SystemCall {
  // From "read(3, "x", 1) = 1 <0.000012>". Throws BadRow.
  explicit SystemCall(std::string_view body);

  // Throws BadRow if there is no such argument.
  [[nodiscard]] std::string_view argument(size_t index) const;
  [[nodiscard]] bool mentions(std::string_view word) const;

  std::string_view name;
  std::vector<std::string_view> arguments;
  std::string_view result;  // with -y, as in "3</etc/passwd>"
  Duration latency = kUnknownTime;
};

// The number in "3" or "3</etc/passwd>", if it is not negative.
std::optional<int64_t> leading_number(std::string_view text);
// What -y adds to a descriptor, or the text of a quoted string, with its escapes undone.
std::string path_in(std::string_view text);

}  // namespace fastdrain::trace
