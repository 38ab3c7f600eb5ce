// The threads that use a drive, as a caller on the bus may see them.
#pragma once

#include "daemon/policy/census.h"
#include "daemon/status/report.h"
#include "daemon/sysfs/names.h"

namespace fastdrain {

struct ListedThread {
  policy::Thread thread;
  std::string cgroup;
};

// Quick, for the control loop. Bulk writers come first.
std::vector<ListedThread> busiest_threads(const policy::Census& census, CgroupNames& cgroups);
// Slow: it walks procfs. Anybody but root gets only the threads whose files procfs would show them.
std::vector<Report> describe_threads(const KernelFiles& files,
                                     const std::vector<ListedThread>& threads, uid_t reader);

}  // namespace fastdrain
