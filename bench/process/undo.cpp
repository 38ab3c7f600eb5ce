#include "bench/process/undo.h"

#include <poll.h>
#include <spawn.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <atomic>
#include <csignal>
#include <iomanip>
#include <map>
#include <sstream>
#include <thread>

#include "daemon/sysfs/kernel_files.h"
#include "fastdrain/units.h"

namespace fastdrain::bench {
namespace {

using Step = std::vector<std::string>;

// In /run, because a reboot undoes the settings too.
constexpr const char* kJournalPath = "/run/fastdrain-bench.undo";
// A killed writer may sit in the kernel until a slow drive has taken its backlog.
constexpr Duration kDyingTime = 60s;

int journal_fd = -1;
std::atomic<uint64_t> last_step_id = 0;

// An entry is an id, a count and that many quoted words. One without words marks its step done.
void append_entry(uint64_t id, const Step& step) {
  if (journal_fd < 0) return;
  std::ostringstream entry;
  entry << id << ' ' << step.size();
  for (const auto& word : step) entry << ' ' << std::quoted(word);
  write_all(journal_fd, entry.str() + "\n", "cannot write the undo journal");
}

// As proc(5) numbers them.
enum class StatField { kState = 3, kGroup = 5, kStartTime = 22 };

// Empty if there is no such process.
std::string stat_field(const std::string& pid, StatField wanted) {
  const std::string stat = KernelFiles().text("/proc/" + pid + "/stat");
  std::istringstream fields(stat.substr(stat.rfind(')') + 1));
  std::string field;
  for (int number = 3; number <= static_cast<int>(wanted); ++number) fields >> field;
  return field;
}

std::string start_time(const std::string& pid) { return stat_field(pid, StatField::kStartTime); }

// A zombie has closed its files, and in a container nobody may ever reap it.
bool group_lives(pid_t group) {
  if (kill(-group, 0) != 0) return false;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc", ignored)) {
    const std::string pid = entry.path().filename();
    if (stat_field(pid, StatField::kGroup) == std::to_string(group) &&
        stat_field(pid, StatField::kState) != "Z")
      return true;
  }
  return false;
}

template <typename Done>
void retry_while_dying(Done done) {
  const Instant deadline = Clock::now() + kDyingTime;
  while (!done() && Clock::now() < deadline) std::this_thread::sleep_for(20ms);
}

void run_to_end(std::span<const std::string> command) {
  std::vector<char*> argv;
  for (const auto& word : command) argv.push_back(const_cast<char*>(word.c_str()));
  argv.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  const Owned<posix_spawn_file_actions_t, posix_spawn_file_actions_destroy> own_actions(&actions);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  pid_t child = 0;
  check_negated(-posix_spawnp(&child, argv[0], &actions, nullptr, argv.data(), environ), argv[0]);
  int status = 0;
  waitpid(child, &status, 0);
  if (status != 0) throw std::runtime_error(command.front() + " failed");
}

// Until a daemon is gone, it holds its lock and the module.
void kill_and_outlast(pid_t leader) {
  const OwnedFd exit(static_cast<int>(syscall(SYS_pidfd_open, leader, 0)));
  kill(-leader, SIGKILL);
  pollfd gone{exit.get(), POLLIN, 0};
  while (exit && poll(&gone, 1, kDyingTime / 1ms) < 0 && errno == EINTR) continue;
}

void perform(const Step& step) {
  const std::string& verb = step.at(0);
  const std::string& subject = step.at(1);
  if (verb == "write") {
    if (KernelFiles().text(subject) != step.at(2)) write_attribute(subject, step.at(2));
  } else if (verb == "remove") {
    std::error_code error;  // a dying writer can still add a file
    retry_while_dying([&] {
      std::filesystem::remove_all(subject, error);
      return error != std::errc::directory_not_empty;
    });
    if (error) throw std::system_error(error);
  } else if (verb == "cgroup") {
    if (!std::filesystem::exists(subject)) return;
    write_attribute(subject + "/cgroup.kill", "1");
    retry_while_dying([&] { return rmdir(subject.c_str()) == 0 || errno != EBUSY; });
  } else if (verb == "unmount") {
    // The kernel closes the files of a dead writer's io_uring a little after its exit.
    int result = 0;
    retry_while_dying([&] { return (result = umount(subject.c_str())) == 0 || errno != EBUSY; });
    check(result, "cannot unmount it");
  } else if (verb == "kill") {
    if (start_time(subject) == step.at(2)) kill_and_outlast(std::stoi(subject));
  } else {
    run_to_end(std::span(step).subspan(1));
  }
}

// One step that fails must not keep the others from running.
void perform_or_warn(uint64_t id, const Step& step) noexcept {
  try {
    perform(step);
    append_entry(id, {});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "fastdrain-bench: could not undo a change to %s: %s\n", step[1].c_str(),
                 error.what());
  }
}

void finish_journal() {
  std::istringstream entries(read_file(fmt::format("/proc/self/fd/{}", journal_fd), SIZE_MAX));
  std::map<uint64_t, Step, std::greater<>> open;
  for (uint64_t id = 0, words = 0; entries >> id >> words;) {
    Step step(words);
    for (auto& word : step) entries >> std::quoted(word);
    if (words == 0) open.erase(id);
    if (words >= 2 && entries) open[id] = step;
  }
  if (!open.empty())
    std::fputs("fastdrain-bench: cleaning up after a run that was killed\n", stderr);
  for (const auto& [id, step] : open) perform_or_warn(id, step);
  check(ftruncate(journal_fd, 0), "cannot empty the undo journal");
}

[[noreturn]] void keep(const OwnedFd& lifeline) noexcept {
  // Out of reach of 'pkill fastdrain-bench', and of what the terminal sends.
  prctl(PR_SET_NAME, "fastdrain-undo");
  setsid();
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGPIPE}) std::signal(signal, SIG_IGN);
  for (char nothing = 0; read(lifeline.get(), &nothing, 1) != 0;) continue;
  try {
    finish_journal();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "fastdrain-bench: %s\n", error.what());
  }
  _exit(0);
}

}  // namespace

void outlast_group(pid_t group) {
  retry_while_dying([&] { return !group_lives(group); });
}

Undo::Undo(Step step) : id_(++last_step_id), step_(std::move(step)) { append_entry(id_, step_); }

Undo::~Undo() {
  if (id_ != 0) perform_or_warn(id_, step_);
}

Undo Undo::write(const std::string& path, const std::string& value) {
  return Undo({"write", path, value});
}
Undo Undo::remove_tree(const std::string& path) { return Undo(Step{"remove", path}); }
Undo Undo::remove_cgroup(const std::string& path) { return Undo(Step{"cgroup", path}); }

Undo Undo::unmount(const std::string& path) { return Undo(Step{"unmount", path}); }

Undo Undo::run(Step command) {
  command.insert(command.begin(), "run");
  return Undo(std::move(command));
}

Undo Undo::kill_group(pid_t leader) {
  const std::string pid = std::to_string(leader);
  return Undo({"kill", pid, start_time(pid)});
}

UndoKeeper::UndoKeeper(bool machine_wide)
    : journal_(machine_wide ? OwnedFd::open(kJournalPath, O_RDWR | O_CREAT, 0600)
                            : OwnedFd(check(memfd_create("undo", MFD_CLOEXEC), "memfd_create"))) {
  if (flock(journal_.get(), LOCK_EX | LOCK_NB) != 0) {
    throw std::runtime_error("another benchmark is running on this machine; wait for it");
  }
  check(fcntl(journal_.get(), F_SETFL, O_APPEND), "fcntl");
  journal_fd = journal_.get();
  finish_journal();

  std::array<int, 2> ends{};
  check(pipe2(ends.data(), O_CLOEXEC), "pipe");
  const OwnedFd reader(ends[0]);
  lifeline_ = OwnedFd(ends[1]);
  keeper_ = check(fork(), "fork");
  if (keeper_ != 0) return;
  lifeline_ = {};
  keep(reader);
}

UndoKeeper::~UndoKeeper() {
  lifeline_ = {};
  waitpid(keeper_, nullptr, 0);
  journal_fd = -1;
}

}  // namespace fastdrain::bench
