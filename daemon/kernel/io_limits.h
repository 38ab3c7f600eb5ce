// Write limits on cgroups, through io.max: how writers are paced when the module cannot do it.
//
// Unlike the module's settings these outlive the daemon. So each is noted in a journal before it
// is set, from which the guard process, or the next daemon, puts the administrator's value back.
#pragma once

#include <map>
#include <string>

#include "daemon/sysfs/kernel_files.h"
#include "fastdrain/units.h"

namespace fastdrain {

class IoLimits {
 public:
  // Restores what an earlier daemon left behind.
  explicit IoLimits(KernelFiles files);
  IoLimits(const IoLimits&) = delete;
  IoLimits& operator=(const IoLimits&) = delete;
  ~IoLimits() { restore_from_journal(files_); }

  // Replaces our limits on `device`, a major:minor, with these by cgroup path. None of them goes
  // above the administrator's own. Throws if the journal or a limit cannot be written.
  void set(const std::string& device, const std::map<std::string, BytesPerSecond>& limits);

  // Touches only limits that still hold a value of ours, so it is safe at any time.
  static void restore_from_journal(const KernelFiles& files);

 private:
  using Key = std::pair<std::string, std::string>;  // device, cgroup

  void write_journal() const;

  KernelFiles files_;
  std::map<Key, uint64_t> originals_;
};

}  // namespace fastdrain
