#include "daemon/kernel/observer.h"

#include <bpf/bpf.h>
#include <malloc.h>
#include <observer.skel.h>

#include <bit>

#include "daemon/runtime/log.h"

namespace fastdrain {
namespace {

#if defined(__x86_64__)
constexpr const char* kSyscallPrefix = "__x64_sys_";
#elif defined(__aarch64__)
constexpr const char* kSyscallPrefix = "__arm64_sys_";
#else
#error "bpf/compat.h does not know this architecture's system call registers"
#endif

constexpr const char* kNeeds = " (fastdraind needs root, and Linux 6.1 or later with BTF)";

std::array<char, FASTDRAIN_BDI_NAME> bdi_key(const std::string& name) {
  std::array<char, FASTDRAIN_BDI_NAME> key{};
  name.copy(key.data(), key.size() - 1);
  return key;
}

void aim_at_syscall(const std::string& name, bpf_program* entry, bpf_program* exit) {
  const std::string function = kSyscallPrefix + name;
  for (bpf_program* program : {entry, exit}) {
    check_negated(bpf_program__set_attach_target(program, 0, function.c_str()),
                  "cannot trace " + function + kNeeds);
  }
}

// Aims `program` at the first of these functions that the kernel has, or leaves it out.
bool aim_at_any(bpf_program* program, std::initializer_list<const char*> functions) {
  const auto print = libbpf_set_print(nullptr);
  const bool found = std::ranges::any_of(functions, [&](const char* function) {
    return bpf_program__set_attach_target(program, 0, function) == 0;
  });
  libbpf_set_print(print);
  bpf_program__set_autoload(program, found);
  return found;
}

using Programs = std::unique_ptr<observer_bpf, void (*)(observer_bpf*)>;

Programs open_programs() {
  Programs bpf(observer_bpf__open(), observer_bpf__destroy);
  check(bpf ? 0 : -1, "cannot open the BPF programs");
  bpf->rodata->page_size = sysconf(_SC_PAGESIZE);
  return bpf;
}

Programs load_programs() {
  Programs bpf = open_programs();
  aim_at_syscall("fsync", bpf->progs.fsync_entered, bpf->progs.fsync_left);
  aim_at_syscall("fdatasync", bpf->progs.fdatasync_entered, bpf->progs.fdatasync_left);
  // Renamed in 6.7.
  aim_at_any(bpf->progs.file_touched, {"mnt_get_write_access_file", "__mnt_want_write_file"});
  aim_at_any(bpf->progs.write_served, {"vfs_iter_write"});
  aim_at_any(bpf->progs.iocb_write_served, {"vfs_iocb_iter_write"});
  bpf_program__set_autoload(bpf->progs.folio_dirtied,
                            !aim_at_any(bpf->progs.pages_balanced, {"balance_dirty_pages"}));
  check_negated(observer_bpf__load(bpf.get()), std::string("cannot load BPF programs") + kNeeds);
  if (observer_bpf__attach(bpf.get()) == 0) return bpf;

  log("this kernel has no fentry; using kprobes");
  bpf = open_programs();
  for (bpf_program* program = nullptr;
       (program = bpf_object__next_program(bpf->obj, program)) != nullptr;) {
    const bpf_attach_type type = bpf_program__expected_attach_type(program);
    bpf_program__set_autoload(program, type != BPF_TRACE_FENTRY && type != BPF_TRACE_FEXIT);
  }
  check_negated(observer_bpf__load(bpf.get()), std::string("cannot load BPF programs") + kNeeds);
  check_negated(observer_bpf__attach(bpf.get()),
                std::string("cannot attach BPF programs") + kNeeds);
  return bpf;
}

// The entries of a hash map, in a few system calls. With `take`, they are also deleted.
template <typename Key, typename Entry>
std::vector<std::pair<Key, Entry>> entries_of(const bpf_map* map, bool take) {
  constexpr uint32_t kBatch = 64;
  const auto read_batch = take ? bpf_map_lookup_and_delete_batch : bpf_map_lookup_batch;
  std::vector<std::pair<Key, Entry>> entries;
  std::array<Key, kBatch> keys{};
  std::array<Entry, kBatch> values{};
  uint32_t bucket = 0;
  for (uint32_t* from = nullptr;; from = &bucket) {
    uint32_t count = kBatch;
    const int result =
        read_batch(bpf_map__fd(map), from, &bucket, keys.data(), values.data(), &count, nullptr);
    if (result != 0 && result != -ENOENT) return entries;
    for (uint32_t i = 0; i < count; ++i) entries.emplace_back(keys.at(i), values.at(i));
    if (result != 0) return entries;
  }
}

// Keys that come and go during the walk can restart it, hence the bound.
template <typename Key>
std::vector<Key> keys_of(const bpf_map* map) {
  std::vector<Key> keys;
  Key key{};
  while (keys.size() < bpf_map__max_entries(map) &&
         bpf_map_get_next_key(bpf_map__fd(map), keys.empty() ? nullptr : &keys.back(), &key) == 0) {
    keys.push_back(key);
  }
  return keys;
}

}  // namespace

Observer::Observer(EventLoop& loop, const std::function<void()>& on_alarm)
    : bpf_(load_programs()),
      doorbell_(nullptr, ring_buffer__free),
      slow_ring_(nullptr, ring_buffer__free) {
  records_ = Mapping(FASTDRAIN_BPF_DRIVES * sizeof(fastdrain_drive_record), PROT_READ | PROT_WRITE,
                     MAP_SHARED, bpf_map__fd(bpf_->maps.drives), "cannot map the BPF records");
  const int doorbell = bpf_map__fd(bpf_->maps.doorbell);
  doorbell_.reset(ring_buffer__new(
      doorbell, [](void*, void*, size_t) { return 0; }, nullptr, nullptr));
  check(doorbell_ ? 0 : -1, "cannot map the BPF ring buffer");
  loop.whenever_ready(doorbell, POLLIN, [=, this] {
    ring_buffer__consume(doorbell_.get());
    on_alarm();
  });
  const auto keep = [](void* kept, void* data, size_t /*size*/) {
    const auto& commit = *static_cast<const fastdrain_slow_commit*>(data);
    (*static_cast<decltype(slow_commits_)*>(kept))[commit.drive].push_back(commit);
    return 0;
  };
  slow_ring_.reset(
      ring_buffer__new(bpf_map__fd(bpf_->maps.slow_commits), keep, &slow_commits_, nullptr));
  check(slow_ring_ ? 0 : -1, "cannot map the BPF ring buffer");
  malloc_trim(0);  // parsing the kernel's BTF took megabytes
}

fastdrain_drive_record* Observer::records() const {
  return reinterpret_cast<fastdrain_drive_record*>(records_.bytes().data());
}

const fastdrain_drive_record& Observer::record(uint32_t slot) const { return records()[slot]; }

void Observer::watch(uint32_t slot, const DriveLayout& layout) {
  for (const uint64_t queue : layout.queues) {
    bpf_map_update_elem(bpf_map__fd(bpf_->maps.drive_of_queue), &queue, &slot, BPF_ANY);
  }
  watch(slot, layout.caches);
}

void Observer::watch(uint32_t slot, std::span<const PageCache> caches) {
  for (const PageCache& cache : caches) {
    bpf_map_update_elem(bpf_map__fd(bpf_->maps.drive_of_bdi), bdi_key(cache.bdi).data(), &slot,
                        BPF_ANY);
  }
  ++bpf_->data->bdi_generation;
}

void Observer::unwatch(const DriveLayout& layout) {
  for (const uint64_t queue : layout.queues) {
    bpf_map_delete_elem(bpf_map__fd(bpf_->maps.drive_of_queue), &queue);
  }
  unwatch(layout.caches);
}

void Observer::unwatch(std::span<const PageCache> caches) {
  for (const PageCache& cache : caches) {
    bpf_map_delete_elem(bpf_map__fd(bpf_->maps.drive_of_bdi), bdi_key(cache.bdi).data());
  }
  ++bpf_->data->bdi_generation;
}

void Observer::set_alarms(uint32_t slot, uint64_t alarms) { records()[slot].alarms = alarms; }

void Observer::set_largest_commit(uint32_t slot, Bytes size) {
  records()[slot].largest_commit = size.u64();
}

void Observer::reset(uint32_t slot) {
  records()[slot] = {};
  for (const auto& key : keys_of<fastdrain_cgroup_key>(bpf_->maps.cgroups)) {
    if (key.drive == slot) bpf_map_delete_elem(bpf_map__fd(bpf_->maps.cgroups), &key);
  }
}

void Observer::forget_cgroup(uint32_t slot, uint64_t id) {
  fastdrain_cgroup_key key{};
  key.cgroup = id;
  key.drive = slot;
  bpf_map_delete_elem(bpf_map__fd(bpf_->maps.cgroups), &key);
}

std::map<uint32_t, std::vector<fastdrain_slow_commit>> Observer::collect_slow_commits(
    Duration threshold) {
  bpf_->data->slow_commit_ns = threshold / 1ns;
  ring_buffer__consume(slow_ring_.get());
  return std::exchange(slow_commits_, {});
}

// Looking at each of a million reads a second would take a CPU of its own.
void Observer::sample_reads(int64_t reads) {
  constexpr double kMostSeenPerSecond = 1000;
  constexpr double kThinnest = 4096;
  const Instant now = Clock::now();
  const Duration span = std::max<Duration>(now - std::exchange(collected_, now), 250ms);
  const double excess = static_cast<double>(reads) / to_seconds(span) / kMostSeenPerSecond;
  bpf_->bss->read_mask =
      std::bit_floor(static_cast<uint32_t>(std::clamp(excess, 1.0, kThinnest))) - 1;
}

std::map<uint32_t, std::vector<policy::ThreadActivity>> Observer::collect_threads() {
  int64_t reads = 0;
  std::map<uint32_t, std::vector<policy::ThreadActivity>> activity;
  for (const auto& [key, record] :
       entries_of<fastdrain_thread_key, fastdrain_thread_record>(bpf_->maps.threads, true)) {
    reads += record.reads;
    activity[key.drive].push_back({.tid = key.tid,
                                   .pid = record.pid,
                                   .name = {record.name, strnlen(record.name, sizeof(record.name))},
                                   .cgroup = record.cgroup,
                                   .inode = record.inode,
                                   .written = Bytes::of(record.written),
                                   .read = Bytes::of(record.read),
                                   .reads = record.reads,
                                   .seeks = record.seeks,
                                   .syncs = record.syncs,
                                   .writes = record.writes,
                                   .direct = Bytes::of(record.direct),
                                   .uid = record.uid,
                                   .ownerless = record.ownerless != 0});
  }
  sample_reads(reads);
  return activity;
}

std::vector<Submissions> Observer::submissions() const {
  std::vector<Submissions> all;
  for (const auto& [key, sender] :
       entries_of<fastdrain_sender_key, fastdrain_sender>(bpf_->maps.senders, false))
    all.push_back({key, sender});
  return all;
}

std::map<uint64_t, fastdrain_commit_times> Observer::collect_commit_times(bool wanted) {
  if (!std::exchange(bpf_->bss->times_cgroups, wanted)) return {};
  const auto entries = entries_of<uint64_t, fastdrain_commit_times>(bpf_->maps.commit_times, true);
  return {entries.begin(), entries.end()};
}

std::map<uint64_t, fastdrain_usage> Observer::cgroups(uint32_t slot) const {
  std::map<uint64_t, fastdrain_usage> usage;
  for (const auto& key : keys_of<fastdrain_cgroup_key>(bpf_->maps.cgroups)) {
    fastdrain_usage value{};
    if (key.drive == slot &&
        bpf_map_lookup_elem(bpf_map__fd(bpf_->maps.cgroups), &key, &value) == 0) {
      usage[key.cgroup] = value;
    }
  }
  return usage;
}

}  // namespace fastdrain
