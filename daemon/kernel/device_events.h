// Notices when block devices or mounts change. It listens to the kernel, so it needs no udev.
#pragma once

#include "daemon/runtime/event_loop.h"

namespace fastdrain {

class DeviceEvents {
 public:
  DeviceEvents(EventLoop& loop, const std::function<void()>& changed);

 private:
  [[nodiscard]] bool block_device_changed() const;

  OwnedFd uevents_;
  OwnedFd mount_table_;
  OwnedFd mounts_;
};

}  // namespace fastdrain
