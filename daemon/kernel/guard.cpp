#include "daemon/kernel/guard.h"

#include <poll.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>

#include "daemon/kernel/io_limits.h"
#include "daemon/kernel/request_size.h"

namespace fastdrain {

void Guard::beat() {
  if (pipe_ && (write(pipe_.get(), "!", 1) == 1 || errno == EAGAIN)) return;
  if (pid_ != 0) waitpid(std::exchange(pid_, 0), nullptr, 0);

  std::array<int, 2> ends{};
  check(pipe2(ends.data(), O_CLOEXEC | O_NONBLOCK), "pipe");
  const OwnedFd reader(ends[0]);
  OwnedFd writer(ends[1]);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  const Owned<posix_spawn_file_actions_t, posix_spawn_file_actions_destroy> own_actions(&actions);
  posix_spawn_file_actions_adddup2(&actions, reader.get(), STDIN_FILENO);
  std::array<const char*, 3> argv{"fastdrain-guard", kGuardFlag, nullptr};
  pipe_ = {};
  check_negated(-posix_spawn(&pid_, "/proc/self/exe", &actions, nullptr,
                             const_cast<char**>(argv.data()), environ),
                "cannot start the guard process");
  pipe_ = std::move(writer);
}

void Guard::run(const KernelFiles& files) {
  // Out of reach of 'pkill fastdraind', and of what the terminal sends to the daemon.
  prctl(PR_SET_NAME, "fastdrain-guard");
  setsid();
  for (const int signal : {SIGTERM, SIGHUP}) std::signal(signal, SIG_IGN);

  std::array<char, 64> beats{};
  pollfd daemon{STDIN_FILENO, POLLIN, 0};
  do {
    if (poll(&daemon, 1, kHeartbeatDeadline / 1ms) == 0) restore(files);
  } while (read(STDIN_FILENO, beats.data(), beats.size()) != 0);
  restore(files);
}

void Guard::restore(const KernelFiles& files) {
  IoLimits::restore_from_journal(files);
  RequestSize::restore_from_journal(files);
}

}  // namespace fastdrain
