// What makes this process a service: its lock, its signals, its memory, and its word to systemd.
#pragma once

#include "daemon/runtime/log.h"
#include "fastdrain/owned.h"
#include "fastdrain/units.h"

namespace fastdrain {

// Empty if another daemon has it.
OwnedFd try_daemon_lock();

// Create it before any thread.
class ServiceProcess {
 public:
  // Throws if another daemon is running.
  ServiceProcess();

  // Readable after SIGTERM, SIGINT or SIGHUP.
  [[nodiscard]] int signals() const { return signals_.get(); }
  enum class Request { kStop, kRestart, kReload };
  [[nodiscard]] Request take_signal() const;

  // A page fault would wait for the very drive that is stalling. Call it once start-up is over.
  static void lock_memory();

  // These do nothing unless systemd started us.
  static void notify(const char* state);
  void feed_watchdog(Instant now);

 private:
  OwnedFd lock_;
  OwnedFd signals_;
  BackgroundLog log_;
  Duration watchdog_{};
  Instant next_feed_;
};

}  // namespace fastdrain
