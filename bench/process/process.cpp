#include "bench/process/process.h"

#include <linux/sched.h>
#include <poll.h>
#include <pwd.h>
#include <sched.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <csignal>
#include <cstring>
#include <sstream>

#include "bench/process/interruption.h"
#include "daemon/sysfs/kernel_files.h"

namespace fastdrain::bench {
namespace {

constexpr size_t kLogTail = 1500;

std::vector<char*> pointers_to(const std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (const auto& word : words) pointers.push_back(const_cast<char*>(word.c_str()));
  pointers.push_back(nullptr);
  return pointers;
}

std::vector<std::string> environment_with(std::vector<std::string> entries) {
  for (char** inherited = environ; *inherited != nullptr; ++inherited) {
    const std::string_view entry = *inherited;
    const auto same_name = [&](auto& own) {
      return own.starts_with(entry.substr(0, entry.find('=') + 1));
    };
    if (std::ranges::none_of(entries, same_name)) entries.emplace_back(entry);
  }
  return entries;
}

OwnedFd open_if_named(const std::string& path, int flags) {
  return path.empty() ? OwnedFd() : OwnedFd::open(path, flags | O_NOFOLLOW, 0600);
}

// Joining a cgroup afterwards waits for an RCU grace period, which would count as a request's time.
pid_t fork_into(const OwnedFd& cgroup) {
  if (!cgroup) return fork();
  clone_args arguments{};
  arguments.flags = CLONE_INTO_CGROUP;
  arguments.exit_signal = SIGCHLD;
  arguments.cgroup = cgroup.get();
  return static_cast<pid_t>(syscall(SYS_clone3, &arguments, sizeof arguments));
}

// Between fork and exec. Only bare system calls are safe: libc may think that it has other threads.
bool move_in(const Command& command, int input, int output, int log) {
  const sched_param none{};
  const auto& account = command.account;
  return setpgid(0, 0) == 0 && dup2(input, STDIN_FILENO) >= 0 &&
         (log < 0 || dup2(log, STDERR_FILENO) >= 0) &&
         dup2(output < 0 ? STDERR_FILENO : output, STDOUT_FILENO) >= 0 &&

         (!command.idle_class || sched_setscheduler(0, SCHED_IDLE, &none) == 0) &&
         (command.directory.empty() || chdir(command.directory.c_str()) == 0) &&
         (!account ||
          (syscall(SYS_setgroups, 0, nullptr) == 0 && syscall(SYS_setgid, account->group) == 0 &&
           syscall(SYS_setuid, account->user) == 0));
}

}  // namespace

std::optional<Account> server_account() {
  if (geteuid() != 0) return std::nullopt;
  const passwd* nobody = getpwnam("nobody");
  if (nobody == nullptr) throw std::runtime_error("servers run as 'nobody'; add that user");
  return Account{nobody->pw_uid, nobody->pw_gid};
}

std::string find_program(const std::string& name) {
  if (name.find('/') != std::string::npos) return access(name.c_str(), X_OK) == 0 ? name : "";
  const char* path = std::getenv("PATH");
  std::istringstream directories(
      fmt::format("{}:/usr/local/sbin:/usr/sbin", path != nullptr ? path : "/usr/bin"));
  for (std::string directory; std::getline(directories, directory, ':');) {
    const auto candidate = std::filesystem::absolute(std::filesystem::path(directory) / name);
    if (access(candidate.c_str(), X_OK) == 0) return candidate;
  }
  return {};
}

Command Command::shell(const std::string& script, const std::string& argument) const {
  Command command = *this;
  command.words = {"/bin/sh", "-c", script, "sh", argument};
  return command;
}

Process::Process(const Command& command) : log_(command.log) {
  const std::string program = find_program(command.words.front());
  if (program.empty()) throw std::runtime_error("cannot find the program " + command.words.front());
  const auto environment = environment_with(command.environment);
  const auto argv = pointers_to(command.words);
  const auto envp = pointers_to(environment);
  const OwnedFd input = OwnedFd::open("/dev/null", O_RDONLY);
  const OwnedFd log = open_if_named(command.log, O_WRONLY | O_CREAT | O_TRUNC);
  const OwnedFd output = open_if_named(command.output, O_WRONLY | O_CREAT | O_TRUNC);
  const OwnedFd cgroup = open_if_named(command.cgroup, O_RDONLY);
  const std::string failure = "cannot start " + program;

  pid_ = check(fork_into(cgroup), failure);
  if (pid_ == 0) {
    if (move_in(command, input.get(), output.get(), log.get())) {
      execve(program.c_str(), argv.data(), envp.data());
    }
    for (const char* text : {failure.c_str(), ": ", strerrordesc_np(errno), "\n"}) {
      if (write(STDERR_FILENO, text, strlen(text)) < 0) break;
    }
    _exit(127);
  }
  setpgid(pid_, pid_);  // whichever of us runs first
  kill_ = Undo::kill_group(pid_);
  exit_ = OwnedFd(static_cast<int>(check(syscall(SYS_pidfd_open, pid_, 0), "pidfd_open")));
}

// The leader is reaped only after the kill, so that its id names our group until then. The others
// may still be in a write, and would keep their file system from being unmounted.
Process::~Process() {
  kill_ = {};
  while (waitpid(pid_, nullptr, 0) < 0 && errno == EINTR) continue;
  outlast_group(pid_);
}

bool Process::wait_until(Instant deadline) {
  while (!succeeded_) {
    const Duration left = std::max<Duration>(deadline - Clock::now(), 0s);
    const timespec timeout{left / 1s, (left % 1s).count()};
    pollfd exited{exit_.get(), POLLIN, 0};
    const int ready = ppoll(&exited, 1, &timeout, nullptr);
    if (ready == 0) return false;
    siginfo_t end{};
    if (ready > 0 && waitid(P_PID, pid_, &end, WEXITED | WNOWAIT) == 0) {
      succeeded_ = end.si_code == CLD_EXITED && end.si_status == 0;
    }
  }
  return true;
}

void Process::stop(int signal, Duration patience) {
  kill(pid_, signal);
  if (!wait_until(Clock::now() + patience)) signal_group(SIGKILL);
}

void Process::signal_group(int signal) const { kill(-pid_, signal); }

void Process::fail(const std::string& what) const {
  const std::string log = log_.empty() ? "" : KernelFiles().text(log_);
  const std::string tail = log.substr(log.size() - std::min(log.size(), kLogTail));
  throw std::runtime_error(tail.empty() ? what : what + ":\n" + tail);
}

void run_command(const Command& command, const std::string& what) {
  Process process(command);
  while (!process.wait_until(Clock::now() + 250ms)) Interruption::throw_if_requested();
  if (!process.succeeded()) process.fail(what + " failed");
}

}  // namespace fastdrain::bench
