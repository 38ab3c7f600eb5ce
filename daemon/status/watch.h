// Joins one drive's slow commits and reads into stalls, and puts names and files to their culprits.
//
// Data may wait in the cache for half a minute, and its writer may be gone by then. So each
// writer's file is remembered for that long, by the writer's name, since a script starts a process
// for each file. Who is blamed is not decided here; see blame.h.
#pragma once

#include <functional>
#include <map>
#include <span>
#include <tuple>
#include <utility>

#include "daemon/policy/census.h"
#include "daemon/status/blame.h"

namespace fastdrain::stalls {

// What happened since the last one.
struct Sighting {
  Instant now;
  std::span<const policy::ThreadActivity> threads{};
  std::span<const fastdrain_slow_commit> commits{};
  std::array<uint64_t, FASTDRAIN_REASONS> writebacks{};  // running totals
  Treatment treatment{};
  std::function<Verdict(Instant began, Instant ended)> find_culprit{};
};

class Watch {
 public:
  using CgroupPath = std::function<std::string(uint64_t id)>;
  Watch(std::string device, CgroupPath cgroup_path)
      : device_(std::move(device)), cgroup_path_(std::move(cgroup_path)) {}

  // Returns a stall that is now over.
  std::optional<Stall> update(const Sighting& seen);
  // Those whose files are worth looking up, each once.
  std::vector<Party> take_unnamed() { return std::exchange(unnamed_, {}); }
  void name_file(const Party& named);

  [[nodiscard]] const std::string& device() const { return device_; }
  [[nodiscard]] const std::optional<Stall>& current() const { return current_; }
  // Running totals.
  [[nodiscard]] uint64_t stalls() const { return stalls_; }
  [[nodiscard]] Bytes flooded() const { return flooded_; }

 private:
  struct Writer {
    Party party;
    double weight = 0;  // bytes, fading
    Bytes total{};
    Instant synced = Instant::min();
  };

  void note_writers(const Sighting& seen);
  void note_writer(const policy::ThreadActivity& thread, bool heaviest);
  void note_wait(const fastdrain_slow_commit& wait, const Sighting& seen);
  void blame(Stall& stall, const Verdict& verdict) const;
  void want_name(const Party& party);

  std::string device_;
  CgroupPath cgroup_path_;
  Instant now_;
  std::map<std::tuple<std::string, uint64_t, uint32_t>, Writer> writers_;  // name, cgroup, user
  std::array<uint64_t, FASTDRAIN_REASONS> writebacks_{};
  Cause last_writeback_ = Cause::kUnknown;
  Instant written_back_ = Instant::min();
  std::optional<Stall> current_;
  std::vector<Party> unnamed_;
  uint64_t stalls_ = 0;
  Bytes flooded_;
};

}  // namespace fastdrain::stalls
