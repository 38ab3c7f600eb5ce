#include "bench/colocate/bulk_writer.h"

#include <poll.h>
#include <spawn.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <csignal>

#include "bench/colocate/interruption.h"
#include "fastdrain/owned.h"

namespace fastdrain::bench {

BulkWriter::~BulkWriter() {
  if (running_ == 0) return;
  kill(-running_, SIGKILL);
  waitpid(running_, nullptr, 0);
}

void BulkWriter::start_round() {
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  const Owned<posix_spawnattr_t, posix_spawnattr_destroy> own_attributes(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  const Owned<posix_spawn_file_actions_t, posix_spawn_file_actions_destroy> own_actions(&actions);
  posix_spawn_file_actions_addchdir_np(&actions, directory_.c_str());
  posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);

  const std::string round = std::to_string(rounds_++);
  std::array<const char*, 6> argv{"/bin/sh", "-c",          command_.c_str(),
                                  "writer",  round.c_str(), nullptr};
  check_negated(-posix_spawn(&running_, argv[0], &actions, &attributes,
                             const_cast<char**>(argv.data()), environ),
                "cannot start the writer");
}

void BulkWriter::reap_round(Instant deadline) {
  const OwnedFd process(
      static_cast<int>(check(syscall(SYS_pidfd_open, running_, 0), "pidfd_open")));
  pollfd exited{process.get(), POLLIN, 0};
  const Duration left = std::clamp<Duration>(deadline - Clock::now(), 0s, 250ms);
  if (poll(&exited, 1, static_cast<int>(left / 1ms) + 1) <= 0) return;
  int status = 0;
  waitpid(std::exchange(running_, 0), &status, 0);
  if (status != 0) throw std::runtime_error("the writer failed: " + command_);
}

void BulkWriter::run_until(Instant deadline) {
  for (Instant now = Clock::now(); now < deadline; now = Clock::now()) {
    Interruption::throw_if_requested();
    const Instant due = command_.empty() ? deadline : next_round_.value_or(now);
    if (running_ != 0) {
      reap_round(deadline);
    } else if (now < due) {
      sleep_unless_stopped(std::min(due, deadline));
    } else {
      start_round();
      next_round_ = due + period_;
    }
  }
}

}  // namespace fastdrain::bench
