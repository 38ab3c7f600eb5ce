#include "daemon/runtime/process.h"

#include <sys/file.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>

#include <csignal>
#include <cstring>
#include <sstream>

#include "daemon/runtime/paths.h"
#include "daemon/sysfs/kernel_files.h"

namespace fastdrain {
namespace {

OwnedFd lock_out_other_daemons() {
  OwnedFd lock = try_daemon_lock();
  if (!lock) throw std::runtime_error("another fastdraind is running; stop it first");
  return lock;
}

OwnedFd catch_signals() {
  std::signal(SIGPIPE, SIG_IGN);
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGTERM, SIGINT, SIGHUP}) sigaddset(&signals, signal);
  check(sigprocmask(SIG_BLOCK, &signals, nullptr), "sigprocmask");
  return OwnedFd(check(signalfd(-1, &signals, SFD_CLOEXEC), "signalfd"));
}

// When a process with threads outgrows its table of descriptors, the call that opens the next one
// waits for an RCU grace period; see expand_fdtable(). That would hold the loop up for 10 ms or
// more.
void make_room_for_descriptors(int any) {
  constexpr int kHighestUsual = 1023;  // the default limit allows no more
  const OwnedFd highest(fcntl(any, F_DUPFD_CLOEXEC, kHighestUsual));
}

// Our libraries bring in 7 MB of ciphers and compressors that the loop never calls.
bool loop_may_touch(const std::string& file) {
  for (const char* unused : {"/libcrypto", "/libgcrypt", "/libgpg", "/libzstd", "/liblz"}) {
    if (file.find(unused) != std::string::npos) return false;
  }
  return file.starts_with('/');
}

void read_in_code() {
  std::istringstream maps(KernelFiles().text("/proc/self/maps"));
  for (std::string line; std::getline(maps, line);) {
    void* begin = nullptr;
    void* end = nullptr;
    const std::string file = line.substr(std::min(line.find('/'), line.size()));
    if (loop_may_touch(file) && std::sscanf(line.c_str(), "%p-%p", &begin, &end) == 2) {
      madvise(begin, static_cast<char*>(end) - static_cast<char*>(begin), MADV_POPULATE_READ);
    }
  }
}

}  // namespace

OwnedFd try_daemon_lock() {
  mkdir(kRunDirectory, 0755);
  OwnedFd lock = OwnedFd::try_open(kLockPath, O_RDWR | O_CREAT, 0600);
  check(lock.get(), fmt::format("cannot open {} (fastdraind needs root)", kLockPath));
  return flock(lock.get(), LOCK_EX | LOCK_NB) == 0 ? std::move(lock) : OwnedFd();
}

ServiceProcess::ServiceProcess() : lock_(lock_out_other_daemons()), signals_(catch_signals()) {
  make_room_for_descriptors(lock_.get());
  uint64_t microseconds = 0;
  if (sd_watchdog_enabled(0, &microseconds) > 0) watchdog_ = 1us * microseconds;
}

// The unit has systemd send SIGINT for a restart. One from a terminal has no sender.
ServiceProcess::Request ServiceProcess::take_signal() const {
  signalfd_siginfo taken{};
  check(read(signals_.get(), &taken, sizeof(taken)), "signalfd");
  if (taken.ssi_signo == SIGHUP) return Request::kReload;
  return taken.ssi_signo == SIGINT && taken.ssi_pid == 1 ? Request::kRestart : Request::kStop;
}

void ServiceProcess::lock_memory() {
  // Only as pages are touched, or each thread's whole stack would be resident.
  if (mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) != 0) {
    return warn("cannot lock the daemon in memory: {}", std::strerror(errno));
  }
  read_in_code();
}

void ServiceProcess::notify(const char* state) { sd_notify(0, state); }

void ServiceProcess::feed_watchdog(Instant now) {
  if (watchdog_ == 0s || now < next_feed_) return;
  next_feed_ = now + watchdog_ / 3;
  notify("WATCHDOG=1");
}

}  // namespace fastdrain
