// Takes back what a benchmark did to the machine, however the benchmark ends.
//
// Each step is written to a journal before the change that it undoes. Normally its destructor runs
// it. If this process is killed, a keeper process runs what is left, newest first. If both are, the
// next run does.
#pragma once

#include <sys/types.h>

#include <deque>
#include <string>
#include <vector>

#include "fastdrain/owned.h"

namespace fastdrain::bench {

// Waits until the members of a killed process group have exited. It is quick only once the leader
// has been reaped.
void outlast_group(pid_t group);

class Undo {
 public:
  // Writes `value` to a kernel attribute, unless it reads so already.
  static Undo write(const std::string& path, const std::string& value);
  static Undo remove_tree(const std::string& path);
  static Undo remove_cgroup(const std::string& path);
  static Undo unmount(const std::string& path);
  static Undo run(std::vector<std::string> command);
  // Ends the process group that `leader` leads, provided that the id has not been reused.
  static Undo kill_group(pid_t leader);

  Undo() = default;
  Undo(Undo&& other) noexcept : id_(std::exchange(other.id_, 0)), step_(std::move(other.step_)) {}
  Undo& operator=(Undo other) noexcept {
    std::swap(id_, other.id_);
    std::swap(step_, other.step_);
    return *this;
  }
  ~Undo();

 private:
  explicit Undo(std::vector<std::string> step);

  uint64_t id_ = 0;
  std::vector<std::string> step_;
};

// Undoes its steps newest first.
class UndoStack {
 public:
  UndoStack() = default;
  UndoStack(const UndoStack&) = delete;
  UndoStack& operator=(const UndoStack&) = delete;
  ~UndoStack() {
    while (!steps_.empty()) steps_.pop_back();
  }
  void push(Undo step) { steps_.push_back(std::move(step)); }

 private:
  std::deque<Undo> steps_;
};

// While one exists, steps are journalled. Create it before any thread.
class UndoKeeper {
 public:
  // With `machine_wide`, the journal outlasts both processes, and keeps other such runs out.
  explicit UndoKeeper(bool machine_wide);
  UndoKeeper(const UndoKeeper&) = delete;
  UndoKeeper& operator=(const UndoKeeper&) = delete;
  ~UndoKeeper();

 private:
  OwnedFd journal_;
  OwnedFd lifeline_;
  pid_t keeper_ = 0;
};

}  // namespace fastdrain::bench
