// Limits on cgroups, through io.max: how floods are paced when the module cannot do it.
//
// Unlike the module's settings these outlive the daemon. So each is noted in a journal before it
// is set, from which the guard process, or the next daemon, puts the administrator's value back.
#pragma once

#include <map>
#include <string>

#include "daemon/sysfs/kernel_files.h"
#include "fastdrain/names.h"
#include "fastdrain/units.h"

namespace fastdrain {

enum class LimitKey { kWriteBytes, kWriteRequests, kReadBytes };
inline constexpr Names<LimitKey, 3> kLimitKeyNames{{"wbps", "wiops", "rbps"}};

class IoLimits {
 public:
  // Restores what an earlier daemon left behind.
  explicit IoLimits(KernelFiles files);
  IoLimits(const IoLimits&) = delete;
  IoLimits& operator=(const IoLimits&) = delete;
  ~IoLimits() { restore_from_journal(files_); }

  // Replaces our limits of one kind on `device`, a major:minor, with these by cgroup path. None of
  // them goes above the administrator's own. Throws if the journal or a limit cannot be written.
  //
  // Each write to io.max starts a new slice. Unless `anew`, a limit in force is not written again.
  void set(const std::string& device, LimitKey key, const std::map<std::string, uint64_t>& limits,
           bool anew);
  // For bytes written.
  void set(const std::string& device, const std::map<std::string, BytesPerSecond>& limits);

  // Touches only limits that still hold a value of ours, so it is safe at any time.
  static void restore_from_journal(const KernelFiles& files);

  struct Place {
    std::string device;
    std::string cgroup;
    LimitKey key = LimitKey::kWriteBytes;

    auto operator<=>(const Place&) const = default;
  };
  // The journal is written before the limit, so either of our two latest values may be in force.
  struct Values {
    uint64_t original = 0;
    uint64_t previous = 0;
    uint64_t latest = 0;

    [[nodiscard]] bool is_ours(uint64_t limit) const {
      return limit == previous || limit == latest;
    }
  };

 private:
  void write_journal() const;

  KernelFiles files_;
  std::map<Place, Values> limits_;
};

}  // namespace fastdrain
