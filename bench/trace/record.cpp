#include "bench/trace/record.h"

#include <bpf/bpf.h>
#include <recorder.skel.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <thread>

#include "bench/trace/child.h"
#include "bench/trace/input/own_format.h"
#include "bench/trace/interruption.h"
#include "fastdrain/recorder_records.h"

namespace fastdrain::trace {
namespace {

// The ring holds 260,000 events, so this keeps up with millions a second.
constexpr Duration kPollSpacing = 20ms;
constexpr const char* kNeeds = " ('record' needs root, and Linux 6.1 or later with BTF)";

static_assert(FASTDRAIN_OP_DISCARD == static_cast<int>(Op::kDiscard) &&
              FASTDRAIN_OP_FLUSH == static_cast<int>(Op::kFlush));

// In the kernel's own encoding.
uint32_t device_number(const std::string& name) {
  const std::string path = name.find('/') == name.npos ? "/dev/" + name : name;
  struct stat status {};
  check(stat(path.c_str(), &status), "cannot find " + path);
  if (!S_ISBLK(status.st_mode)) throw std::runtime_error(path + " is not a block device");
  return major(status.st_rdev) << 20U | minor(status.st_rdev);
}

OwnedFd open_cgroup(const std::string& name) {
  const std::string root = "/sys/fs/cgroup";
  return OwnedFd::open(name.starts_with(root) ? name : root + "/" + name, O_RDONLY | O_DIRECTORY);
}

class Recorder {
 public:
  explicit Recorder(const RecordOptions& options) : options_(options) {
    const uint32_t drive = options.drive.empty() ? 0 : device_number(options.drive);
    const OwnedFd cgroup = options.cgroup.empty() ? OwnedFd() : open_cgroup(options.cgroup);
    if (geteuid() != 0) libbpf_set_print(nullptr);
    bpf_.reset(recorder_bpf__open());
    check(bpf_ ? 0 : -1, "cannot open the BPF programs");
    bpf_->rodata->drive = drive;
    bpf_->rodata->by_cgroup = static_cast<bool>(cgroup);
    bpf_->rodata->record_blocks = options.level != Level::kFile;
    bpf_->rodata->record_files = options.level != Level::kBlock;
    choose_calls();
    check_negated(recorder_bpf__load(bpf_.get()), std::string("cannot load BPF programs") + kNeeds);
    const int zero = 0;
    if (const int fd = cgroup.get(); cgroup) {
      check(bpf_map_update_elem(bpf_map__fd(bpf_->maps.cgroup), &zero, &fd, BPF_ANY),
            options.cgroup + " is no cgroup of version 2");
    }
    mark(getpid(), FASTDRAIN_TASK_RECORDER);
    const auto take = [](void* self, void* event, size_t size) {
      static_cast<Recorder*>(self)->take_event(event, size);
      return text_is_long(self) ? -EAGAIN : 0;
    };
    ring_.reset(ring_buffer__new(bpf_map__fd(bpf_->maps.events), take, this, nullptr));
    check(ring_ ? 0 : -1, "cannot map the BPF events");
  }

  void mark(pid_t pid, fastdrain_task_mark mark) {
    const OwnedFd task(static_cast<int>(check(syscall(SYS_pidfd_open, pid, 0), "pidfd_open")));
    std::vector<uint64_t> state(bpf_map__value_size(bpf_->maps.tasks) / sizeof(uint64_t));
    state[0] = mark;
    const int key = task.get();
    check(bpf_map_update_elem(bpf_map__fd(bpf_->maps.tasks), &key, state.data(), BPF_ANY),
          "cannot mark a task");
  }

  void start() {
    began_ = Clock::now();
    check_negated(recorder_bpf__attach(bpf_.get()),
                  std::string("cannot attach BPF programs") + kNeeds);
    output_ = OwnedFd::open(options_.output,
                            O_WRONLY | O_CREAT | (options_.force ? O_TRUNC : O_EXCL), 0600);
    text_ = own_header(options_.level.value_or(Level::kBlock));
  }

  // True if more is waiting.
  bool collect() {
    const bool more = ring_buffer__consume(ring_.get()) == -EAGAIN;
    write_all(output_.get(), text_, "cannot write " + options_.output);
    text_.clear();
    return more;
  }

  nlohmann::json finish() {
    recorder_bpf__detach(bpf_.get());
    while (collect()) continue;
    const int unfinished = bpf_map__fd(bpf_->maps.unfinished);
    fastdrain_recorded_request request{};
    for (uint64_t key = 0; bpf_map_get_next_key(unfinished, nullptr, &key) == 0 &&
                           bpf_map_lookup_and_delete_elem(unfinished, &key, &request) == 0;) {
      take_request(request);
    }
    const int64_t lost = static_cast<int64_t>(bpf_->bss->lost) + skipped_runs();
    text_ += own_trailer(lost);
    collect();
    return {{"version", 1},
            {"block_requests", counts_[0]},
            {"file_requests", counts_[1]},
            {"lost_events", lost},
            {"seconds", to_seconds(Clock::now() - began_)}};
  }

 private:
  static bool text_is_long(void* self) {
    return std::ssize(static_cast<Recorder*>(self)->text_) > (1_MiB).count;
  }

  void choose_calls() {
    const auto choose = [&](unsigned flags, std::initializer_list<int> numbers) {
      for (const int number : numbers)
        bpf_->rodata->calls[number] = flags | FASTDRAIN_CALL_RECORDED;
    };
    choose(FASTDRAIN_OP_READ, {SYS_read, SYS_readv});
    choose(FASTDRAIN_OP_WRITE, {SYS_write, SYS_writev});
    choose(FASTDRAIN_OP_READ | FASTDRAIN_CALL_POSITIONAL, {SYS_pread64, SYS_preadv, SYS_preadv2});
    choose(FASTDRAIN_OP_WRITE | FASTDRAIN_CALL_POSITIONAL,
           {SYS_pwrite64, SYS_pwritev, SYS_pwritev2});
    choose(FASTDRAIN_OP_FLUSH, {SYS_fsync, SYS_fdatasync});
  }

  // The kernel does not run a program that would interrupt itself.
  [[nodiscard]] int64_t skipped_runs() const {
    int64_t sum = 0;
    for (const bpf_program* program : {bpf_->progs.bio_queued, bpf_->progs.call_entered,
                                       bpf_->progs.call_left, bpf_->progs.transfer_checked}) {
      bpf_prog_info info{};
      uint32_t size = sizeof(info);
      if (bpf_obj_get_info_by_fd(bpf_program__fd(program), &info, &size) == 0)
        sum += static_cast<int64_t>(info.recursion_misses);
    }
    return sum;
  }

  void take_event(const void* event, size_t size) {
    if (size != sizeof(fastdrain_recorded_name))
      return take_request(*static_cast<const fastdrain_recorded_request*>(event));
    const auto& name = *static_cast<const fastdrain_recorded_name*>(event);
    std::string path;
    for (size_t at = 0; at < name.length; at += std::strlen(&name.parts[at]) + 1)
      path.insert(0, std::string("/") + &name.parts[at]);
    names_[name.target] = name.whole != 0 || path.empty() ? path : path.substr(1);
  }

  void take_request(const fastdrain_recorded_request& event) {
    const Request request{.time = std::max(Instant(Duration(event.time_ns)) - began_, Duration(0)),
                          .latency = Duration(event.latency_ns),
                          .offset = {event.offset},
                          .size = {event.size},
                          .op = static_cast<Op>(event.op)};
    const std::string& name = names_[event.target];
    const Target target{name.empty() ? fmt::format("unnamed-{:x}", event.target) : name,
                        {event.file_size}};
    text_ += own_row(request, event.is_file != 0 ? Level::kFile : Level::kBlock, target);
    ++counts_[event.is_file != 0 ? 1 : 0];
  }

  const RecordOptions& options_;
  Owned<recorder_bpf, recorder_bpf__destroy> bpf_;
  Owned<ring_buffer, ring_buffer__free> ring_;
  OwnedFd output_;
  Instant began_;
  std::string text_;
  absl::flat_hash_map<uint64_t, std::string> names_;
  std::array<int64_t, 2> counts_{};
};

}  // namespace

nlohmann::json record(const RecordOptions& options) {
  if (!options.force && access(options.output.c_str(), F_OK) == 0)
    throw std::runtime_error(options.output + " exists; --force replaces it");
  std::optional<Child> child;
  if (!options.command.empty()) child.emplace(options.command, options.keep_stdout_clear);
  Recorder recorder(options);
  if (child && options.drive.empty() && options.cgroup.empty())
    recorder.mark(child->pid(), FASTDRAIN_TASK_RECORDED);
  catch_interruptions();
  recorder.start();
  if (child) child->start();
  if (!child) fmt::print(stderr, "Recording to {}. Ctrl-C ends it.\n", options.output);

  const Instant end = options.length ? Clock::now() + *options.length : Instant::max();
  for (bool passed_on = false;
       child ? !child->status() : caught_signal == 0 && Clock::now() < end;) {
    // Ctrl-C reaches the command by itself.
    if (child && caught_signal == SIGTERM && !std::exchange(passed_on, true))
      kill(child->pid(), SIGTERM);
    if (!recorder.collect()) std::this_thread::sleep_for(kPollSpacing);
  }
  nlohmann::json result = recorder.finish();
  if (child) result["exit_status"] = child->status().value_or(0);
  return result;
}

}  // namespace fastdrain::trace
