#include "daemon/kernel/device_events.h"

#include <linux/netlink.h>
#include <sys/epoll.h>
#include <sys/socket.h>

namespace fastdrain {
namespace {

// A container's own table does not follow the machine's.
OwnedFd open_mount_table() {
  OwnedFd table = OwnedFd::try_open("/proc/1/mountinfo", O_RDONLY);
  return table ? std::move(table) : OwnedFd::open("/proc/self/mountinfo", O_RDONLY);
}

}  // namespace

DeviceEvents::DeviceEvents(EventLoop& loop, const std::function<void()>& changed)
    : uevents_(check(
          socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_KOBJECT_UEVENT),
          "cannot listen for device events")),
      mount_table_(open_mount_table()),
      mounts_(check(epoll_create1(EPOLL_CLOEXEC), "epoll")) {
  sockaddr_nl kernel{.nl_family = AF_NETLINK, .nl_pad = 0, .nl_pid = 0, .nl_groups = 1};
  check(bind(uevents_.get(), reinterpret_cast<sockaddr*>(&kernel), sizeof(kernel)),
        "cannot listen for device events");
  loop.whenever_ready(uevents_.get(), POLLIN, [=, this] {
    if (block_device_changed()) changed();
  });

  // The mount table is always readable and polling it consumes its one mark of change, which a
  // level-triggered wait would lose. Its wake-ups, as edges, are reliable.
  epoll_event edge{.events = EPOLLIN | EPOLLET, .data = {}};
  check(epoll_ctl(mounts_.get(), EPOLL_CTL_ADD, mount_table_.get(), &edge), "epoll");
  loop.whenever_ready(mounts_.get(), POLLIN, [=, this]() {
    epoll_event consumed{};
    epoll_wait(mounts_.get(), &consumed, 1, 0);
    changed();
  });
}

// Messages are only a reason to look at sysfs, so a forged one can do no harm.
bool DeviceEvents::block_device_changed() const {
  std::array<char, 8192> message{};
  bool changed = false;
  for (ssize_t size = 0; (size = recv(uevents_.get(), message.data(), message.size(), 0)) > 0;) {
    changed |= std::string_view(message.data(), size).find("SUBSYSTEM=block") != std::string::npos;
  }
  return changed || errno == ENOBUFS;
}

}  // namespace fastdrain
