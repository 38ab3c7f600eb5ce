// Lowers a drive's largest request, max_sectors_kb, so that a limit on requests paces its bytes.
//
// The setting outlives the daemon, so the old value is noted in a file first. Changing it waits for
// all that is in the drive's queue, and so takes an errand.
#pragma once

#include <atomic>

#include "daemon/runtime/errand.h"
#include "daemon/sysfs/kernel_files.h"
#include "fastdrain/units.h"

namespace fastdrain {

class RequestSize {
 public:
  // A cloud volume counts this much as one operation, so it costs none of its throughput.
  static constexpr Bytes kSmall = 256_KiB;

  // `drive` is its kernel name.
  RequestSize(KernelFiles files, std::string drive);
  RequestSize(const RequestSize&) = delete;
  RequestSize& operator=(const RequestSize&) = delete;
  ~RequestSize() { want_small(false); }

  // Takes effect a little later, or never if the setting cannot be written.
  void want_small(bool small);
  [[nodiscard]] Bytes largest() const;
  // The largest request while small ones are wanted and in force, or else 0.
  [[nodiscard]] Bytes small_size() const;

  // Touches only drives that still have our value, so it is safe at any time. It may wait.
  static void restore_from_journal(const KernelFiles& files);

 private:
  struct State {
    KernelFiles files;
    std::string drive;
    std::atomic<bool> wanted = false;
    std::atomic<int64_t> in_force = 0;  // bytes
  };

  static void reconcile(State& state);

  std::shared_ptr<State> state_ = std::make_shared<State>();
};

}  // namespace fastdrain
