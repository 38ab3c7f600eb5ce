// The kernel settings of the peers, and the cgroups that keep victim and writer apart.
#pragma once

#include "bench/colocate/machine/setup.h"
#include "bench/process/undo.h"

namespace fastdrain::bench {

// Why this machine cannot give `disk` the settings of `arm`; empty if it can.
std::string knob_obstacle(const Arm& arm, const std::string& disk, BytesPerSecond drive_rate);

// The whole disk's folder in sysfs, where the queue's settings are.
std::string disk_of(const std::string& block_device);

// Everything is as before once it is gone.
class Knobs {
 public:
  // `drive_rate` is for reads if the flood `reads`, and otherwise for writes.
  Knobs(const Arm& arm, std::string disk, BytesPerSecond drive_rate, bool reads);

  // Empty without root or without cgroup v2.
  [[nodiscard]] const std::string& victim_cgroup() const { return victim_; }
  [[nodiscard]] const std::string& writer_cgroup() const { return writer_; }
  // Moves this process to the victim's cgroup.
  void become_victim();
  // What the victim has sent to the disk; 0 without a cgroup.
  [[nodiscard]] Bytes written_by_victim(std::string_view counts = {}) const;

 private:
  void remember(const std::string& path);
  void make_cgroups();
  void set_scheduler(const Arm& arm);
  void set_dirty_bytes(Bytes limit);
  void set_io_cost(BytesPerSecond rate, bool reads);

  std::string disk_;
  std::string number_;  // major:minor
  std::string victim_;
  std::string writer_;
  UndoStack undo_;
};

}  // namespace fastdrain::bench
