#include "daemon/status/listing.h"

#include <fmt/core.h>
#include <sys/stat.h>

namespace fastdrain {
namespace {

constexpr size_t kMostListedThreads = 64;
// What one call by an unprivileged user may spend on finding files.
constexpr Duration kSearchTime = 5ms;

// The name is compared because the id may have passed to another thread since it was recorded.
bool belongs_to(const KernelFiles& files, const policy::ThreadActivity& who, uid_t user) {
  const std::string task = fmt::format("/proc/{}/task/{}", who.pid, who.tid);
  struct stat descriptors {};
  return stat(files.path(task + "/fd").c_str(), &descriptors) == 0 && descriptors.st_uid == user &&
         files.text(task + "/comm") == trimmed(who.name);
}

}  // namespace

std::vector<ListedThread> busiest_threads(const policy::Census& census, CgroupNames& cgroups) {
  std::vector<const policy::Thread*> threads;
  for (const auto& [tid, thread] : census.threads()) threads.push_back(&thread);
  std::ranges::sort(threads, std::greater<>(),
                    [](const auto* thread) { return std::pair(thread->role, thread->written); });
  threads.resize(std::min(threads.size(), kMostListedThreads));
  std::vector<ListedThread> listed;
  listed.reserve(threads.size());
  for (const auto* thread : threads)
    listed.push_back({*thread, cgroups.path(thread->latest.cgroup)});
  return listed;
}

std::vector<Report> describe_threads(const KernelFiles& files,
                                     const std::vector<ListedThread>& threads, uid_t reader) {
  const Instant deadline = reader == 0 ? Instant::max() : Clock::now() + kSearchTime;
  std::vector<Report> reports;
  for (const auto& [thread, cgroup] : threads) {
    const policy::ThreadActivity& who = thread.latest;
    if (reader != 0 && !belongs_to(files, who, reader)) continue;
    const bool search = reports.empty() || Clock::now() < deadline;
    reports.push_back(
        {{"Tid", uint64_t{who.tid}},
         {"Pid", uint64_t{who.pid}},
         {"Name", printable(who.name)},
         {"Role", policy::kRoleNames(thread.role)},
         {"WriteRate", thread.write_rate().u64()},
         {"Cgroup", printable(cgroup)},
         {"File", printable(search ? open_file_path(files, who.pid, who.inode) : "")}});
  }
  return reports;
}

}  // namespace fastdrain
