// A child process, in a process group of its own that ends with it.
#pragma once

#include <filesystem>
#include <optional>

#include "bench/process/undo.h"
#include "fastdrain/units.h"

namespace fastdrain::bench {

struct Account {
  uid_t user;
  gid_t group;
};

// Whom servers run as, since some refuse to be root. Empty if we are not root.
std::optional<Account> server_account();

// Also looks in the sbin directories. Empty if there is no such program.
std::string find_program(const std::string& name);

struct Command {
  std::vector<std::string> words;
  std::string directory{};
  std::vector<std::string> environment{};  // NAME=VALUE, on top of ours
  std::string log{};                       // for stderr; by default our own stderr
  std::string output{};                    // for stdout; by default the same as stderr
  std::string cgroup{};
  std::optional<Account> account{};
  bool idle_class = false;

  // The same surroundings for a shell script, which gets `argument` as $1.
  [[nodiscard]] Command shell(const std::string& script, const std::string& argument = "") const;
};

class Process {
 public:
  explicit Process(const Command& command);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  // Whether it has ended by then.
  bool wait_until(Instant deadline);
  // Asks it to end, and kills it after `patience`.
  void stop(int signal, Duration patience);
  void signal_group(int signal) const;
  [[nodiscard]] bool succeeded() const { return succeeded_.value_or(false); }
  // Throws with `what` and the end of the log.
  [[noreturn]] void fail(const std::string& what) const;

 private:
  std::string log_;
  pid_t pid_ = 0;
  OwnedFd exit_;
  std::optional<bool> succeeded_;
  Undo kill_;
};

// Throws if it fails, or on Ctrl-C. `what` names it for the user.
void run_command(const Command& command, const std::string& what);

}  // namespace fastdrain::bench
