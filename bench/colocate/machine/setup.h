// Everything that decides the result of one run. docs/lab/benchmark.md explains each field.
#pragma once

#include <string>

#include "fastdrain/units.h"

namespace fastdrain::bench {

struct Workload {
  std::string name;
  std::string server;  // empty for a user's commands
  bool writes = false;
  double rate = 40;  // requests a second
  double reads = 0;  // direct ones beside them, for a victim inside the benchmark
  Bytes data;
  Bytes object = 1_KiB;
  // A user's shell commands.
  std::string prepare;
  std::string serve;
  std::string request;
  std::string commit{};  // how a log makes a record durable; empty for fdatasync()
};

struct Writer {
  std::string name;
  std::string prepare;
  std::string command;
  Duration period{};
  std::string server;    // the only one that it goes with, if it is a client of it
  bool inside = false;   // that server does the writing; with no command, for the requests
  bool once = false;     // it is a job: the run ends with its first round
  std::string counts{};  // "reads" or "discards", if its throughput is not what it writes
  bool zeros = false;    // it writes nothing else, so an emulated drive need not store its data
  int streams = 0;       // for its command
  Bytes block{};
};

// Empty and zero leave a setting as it is.
struct Arm {
  std::string name;
  bool flooded = true;

  std::string firmware;
  bool endless_buffer = false;

  std::string policy;
  bool hints = true;
  bool profiles = true;

  std::string scheduler;
  Duration wbt_latency{};
  Duration kyber_latency{};
  Bytes dirty_bytes;
  double io_max = 0;  // as shares of the drive's rate
  double io_cost = 0;
};

struct Conditions {
  Duration time = 45s;
  Duration lead = 3s;
  Bytes round;  // what the writer produces in one
  BytesPerSecond drive_rate;
  // In a guest.
  std::string drive;
  std::string drive_model;  // TOML
  Bytes memory;
  // On the user's machine.
  std::string directory;
  std::string device;
  // In a guest, again.
  std::string file_system{};  // empty for ext4
  bool fast_guest = false;

  [[nodiscard]] bool emulated() const { return directory.empty(); }
};

struct Setup {
  Workload workload;
  Writer writer;
  Arm arm;
  Conditions conditions;
  uint64_t seed = 1;
};

// A failed request counts as having taken this long, so that failing fast never looks good.
inline constexpr Duration kRequestTimeout = 30s;
// A writer keeps the output of this many rounds, so that it deletes nothing that is still dirty.
inline constexpr int kRoundsKept = 3;

}  // namespace fastdrain::bench
