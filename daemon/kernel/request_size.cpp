#include "daemon/kernel/request_size.h"

#include <mutex>
#include <sstream>

#include "daemon/runtime/paths.h"

namespace fastdrain {
namespace {

constexpr uint64_t kSmallKiB = RequestSize::kSmall.u64() >> 10U;

std::string queue_setting(const std::string& drive) {
  return "/sys/block/" + drive + "/queue/max_sectors_kb";
}

Bytes largest_request(const KernelFiles& files, const std::string& drive) {
  return Bytes::of(files.number(queue_setting(drive)) << 10U);
}

// One file for each drive, with the old value and the diskseq of the drive that had it.
std::string note_path(const std::string& drive) { return kRequestSizeJournal + drive; }

uint64_t diskseq_of(const KernelFiles& files, const std::string& drive) {
  return files.number("/sys/block/" + drive + "/diskseq");
}

void shrink_requests(const KernelFiles& files, const std::string& drive) {
  const uint64_t original = files.number(queue_setting(drive));
  if (original <= kSmallKiB) return;
  replace_file(files.path(note_path(drive)),
               fmt::format("{} {}\n", original, diskseq_of(files, drive)));
  write_attribute(files.path(queue_setting(drive)), std::to_string(kSmallKiB));
}

void restore_requests(const KernelFiles& files, const std::string& drive) {
  const std::string setting = queue_setting(drive);
  uint64_t original = 0;
  uint64_t diskseq = 0;
  if (!(std::istringstream(files.text(note_path(drive))) >> original >> diskseq)) return;
  if (diskseq == diskseq_of(files, drive) && files.number(setting) == kSmallKiB) {
    // From 6.3 on, any other value would stay as the administrator's, where 0 is the kernel's own.
    for (const uint64_t value : {uint64_t{0}, original}) {
      try {
        if (files.number(setting) != original)
          write_attribute(files.path(setting), std::to_string(value));
      } catch (const std::system_error&) {
        // An older kernel, or the drive has gone.
      }
    }
  }
  unlink(files.path(note_path(drive)).c_str());
}

}  // namespace

RequestSize::RequestSize(KernelFiles files, std::string drive) {
  state_->files = std::move(files);
  state_->drive = std::move(drive);
}

void RequestSize::want_small(bool small) {
  if (state_->wanted.exchange(small) != small) run_errand([state = state_] { reconcile(*state); });
}

Bytes RequestSize::largest() const { return largest_request(state_->files, state_->drive); }

Bytes RequestSize::small_size() const {
  const Bytes in_force{state_->in_force.load()};
  // The guard restores the setting while the daemon is stopped, and an administrator may change it.
  return state_->wanted && in_force > Bytes{} && largest() == in_force ? in_force : Bytes{};
}

// One at a time for all objects, since a drive's next may begin before its last has ended.
void RequestSize::reconcile(State& state) {
  static std::mutex changing;
  const std::lock_guard lock(changing);
  state.in_force = 0;
  if (!state.wanted) return restore_requests(state.files, state.drive);
  static Notice refused;
  try {
    shrink_requests(state.files, state.drive);
    state.in_force = largest_request(state.files, state.drive).count;
  } catch (const std::system_error& error) {
    refused.set(fmt::format("limiting bytes, which leaves a longer tail: {}", error.what()));
  }
}

void RequestSize::restore_from_journal(const KernelFiles& files) {
  const std::string prefix = std::filesystem::path(kRequestSizeJournal).filename();
  for (const std::string& name : files.list(kRunDirectory)) {
    if (name.starts_with(prefix)) restore_requests(files, name.substr(prefix.size()));
  }
}

}  // namespace fastdrain
