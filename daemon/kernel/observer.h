// Loads the BPF programs and reads their maps.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "daemon/policy/census.h"
#include "daemon/runtime/event_loop.h"
#include "daemon/sysfs/topology.h"
#include "fastdrain/bpf_records.h"

struct observer_bpf;
struct ring_buffer;

namespace fastdrain {

// What one process sent to one drive in one period.
struct Submissions {
  fastdrain_sender_key key;
  fastdrain_sender sender;
};

// Drives are known by a slot below FASTDRAIN_BPF_DRIVES.
class Observer {
 public:
  // `on_alarm` is called as set_alarms() asks.
  Observer(EventLoop& loop, const std::function<void()>& on_alarm);

  void watch(uint32_t slot, const DriveLayout& layout);
  void watch(uint32_t slot, std::span<const PageCache> caches);
  void unwatch(const DriveLayout& layout);
  void unwatch(std::span<const PageCache> caches);
  // Clears what an earlier drive left in the slot.
  void reset(uint32_t slot);

  // Asks for one call of `on_alarm` for each of these bits of enum fastdrain_alarm.
  void set_alarms(uint32_t slot, uint64_t alarms);
  // A sync of more data is not counted as a commit.
  void set_largest_commit(uint32_t slot, Bytes size);

  // The programs write to it all the time.
  [[nodiscard]] const fastdrain_drive_record& record(uint32_t slot) const;
  // What each thread did since the last call, by slot.
  std::map<uint32_t, std::vector<policy::ThreadActivity>> collect_threads();
  // Those since the last call, by slot. From now on, a commit is slow if it takes `threshold`.
  std::map<uint32_t, std::vector<fastdrain_slow_commit>> collect_slow_commits(Duration threshold);
  // The latest few thousand, of all drives.
  [[nodiscard]] std::vector<Submissions> submissions() const;
  // Those since the last call, by cgroup id. From now on they are counted only if `wanted`.
  std::map<uint64_t, fastdrain_commit_times> collect_commit_times(bool wanted);
  // By cgroup id.
  [[nodiscard]] std::map<uint64_t, fastdrain_usage> cgroups(uint32_t slot) const;
  void forget_cgroup(uint32_t slot, uint64_t id);

 private:
  [[nodiscard]] fastdrain_drive_record* records() const;
  void sample_reads(int64_t reads);

  std::unique_ptr<observer_bpf, void (*)(observer_bpf*)> bpf_;
  Mapping records_;
  std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> doorbell_;
  std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> slow_ring_;
  std::map<uint32_t, std::vector<fastdrain_slow_commit>> slow_commits_;
  Instant collected_;
};

}  // namespace fastdrain
