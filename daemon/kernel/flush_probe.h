// Sends a drive a cache flush, as a commit would, so that BPF can time it.
#pragma once

#include "daemon/runtime/event_loop.h"

namespace fastdrain {

// Opening and closing a block device can wait for the drive too, so other threads do it all.
class FlushProbe {
 public:
  explicit FlushProbe(EventLoop& loop) : loop_(loop) {}

  // Does nothing while the last one is under way.
  void send(const std::string& device);
  // Whether we may not open the device, as in a container.
  [[nodiscard]] bool denied() const { return *denied_; }

 private:
  EventLoop& loop_;
  std::weak_ptr<const std::string> under_way_;
  std::shared_ptr<bool> denied_ = std::make_shared<bool>();
};

}  // namespace fastdrain
