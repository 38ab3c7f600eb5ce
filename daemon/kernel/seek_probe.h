// Finds out whether a drive moves a head, by timing a few small reads that lie far apart.
//
// The kernel's `rotational` flag will not do: virtual drives set it on flash, and RAID controllers
// and NVMe targets hide disks without it.
#pragma once

#include "daemon/runtime/event_loop.h"
#include "fastdrain/units.h"

namespace fastdrain {

class SeekProbe {
 public:
  // What the drive has completed so far.
  struct Traffic {
    Bytes written;
    Bytes read;
    int64_t reads = 0;
  };

  explicit SeekProbe(EventLoop& loop) : loop_(loop) {}

  // Reads in another thread, unless the answer is known or was sought a moment ago. Slow reads
  // prove nothing if `traffic` shows that they may have waited in a queue.
  void ask(const std::string& device, Bytes size, Instant now,
           const std::function<Traffic()>& traffic);
  // Empty while unknown, as where we may not open the device.
  [[nodiscard]] std::optional<bool> seeks() const { return *seeks_; }

 private:
  EventLoop& loop_;
  Instant next_attempt_;
  std::weak_ptr<const std::string> under_way_;
  std::shared_ptr<std::optional<bool>> seeks_ = std::make_shared<std::optional<bool>>();
};

}  // namespace fastdrain
