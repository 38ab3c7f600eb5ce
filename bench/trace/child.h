// A command that waits for a word before it starts, so that it can be watched from its first step.
#pragma once

#include <sys/syscall.h>
#include <sys/wait.h>

#include <csignal>
#include <cstring>
#include <optional>
#include <vector>

#include "fastdrain/files.h"

namespace fastdrain::trace {

class Child {
 public:
  Child(std::vector<std::string> command, bool stdout_to_stderr) {
    std::array<int, 2> ends{};
    check(pipe2(ends.data(), O_CLOEXEC), "pipe");
    const OwnedFd heard(ends[0]);
    word_ = OwnedFd(ends[1]);
    std::vector<char*> arguments(command.size() + 1);
    std::ranges::transform(command, arguments.begin(),
                           [](std::string& word) { return word.data(); });
    pid_ = check(fork(), "fork");
    if (pid_ != 0) return;

    word_ = {};
    char word = 0;
    if (read(heard.get(), &word, 1) != 1) _exit(1);
    if (stdout_to_stderr) dup2(STDERR_FILENO, STDOUT_FILENO);
    execvp(arguments[0], arguments.data());
    std::fprintf(stderr, "fastdrain-trace: cannot run %s: %s\n", arguments[0],
                 std::strerror(errno));
    _exit(127);
  }

  [[nodiscard]] pid_t pid() const { return pid_; }
  void start() { write_all(std::exchange(word_, {}).get(), "!", "pipe"); }

  // As a shell gives it, once the command has ended.
  std::optional<int> status() {
    int raw = 0;
    if (!status_ && waitpid(pid_, &raw, WNOHANG) == pid_)
      status_ = WIFEXITED(raw) ? WEXITSTATUS(raw) : 128 + WTERMSIG(raw);
    return status_;
  }

 private:
  pid_t pid_ = 0;
  OwnedFd word_;
  std::optional<int> status_;
};

}  // namespace fastdrain::trace
