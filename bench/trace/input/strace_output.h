// Without -o, strace shares a terminal or a pipe with its program. What that writes lands between
// the arguments of the call and its result, or with -z before the call. With -f it may also land in
// the line of another process.
#pragma once

#include <set>

#include "bench/trace/input/strace_line.h"

namespace fastdrain::trace {

class MixedOutput {
 public:
  // The line as strace alone would have written it, but for arguments that were overwritten. Empty
  // while a call's result is still to come.
  std::optional<std::string> remove_from(std::string_view text);

 private:
  std::optional<std::string> begin(std::string_view text);
  std::optional<std::string> finish(std::string_view text);

  std::string head_;        // of the call that has no result yet
  std::string resumption_;  // how the rest of the line before should begin, if it was unfinished
  int64_t pid_ = 0;
  std::string count_;          // a write's last argument, and any digits of output after it
  std::set<int64_t> writing_;  // processes whose output may land anywhere
};

}  // namespace fastdrain::trace
