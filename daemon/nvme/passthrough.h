// One NVMe command with up to a page of data, through the event loop.
#pragma once

#include <libnvme.h>
#include <sys/ioctl.h>

#include <array>
#include <bit>
#include <functional>
#include <memory>

#include "daemon/runtime/event_loop.h"

namespace fastdrain::nvme {

using Page = std::array<std::byte, 4096>;
// `page` is null after an error.
using Done = std::function<void(const Page* page)>;

// `queue` is NVME_URING_CMD_IO on a namespace, or kAdminQueue on a controller.
inline constexpr uint32_t kAdminQueue = _IOWR('N', 0x82, struct nvme_uring_cmd);

// For a machine without io_uring. Returns what its completion would have: 0 for success.
inline int submit_and_wait(int device, uint32_t queue, const nvme_uring_cmd& command) {
  auto same = std::bit_cast<nvme_passthru_cmd>(command);  // whose last field takes the result
  const int status =
      ioctl(device, queue == kAdminQueue ? NVME_IOCTL_ADMIN_CMD : NVME_IOCTL_IO_CMD, &same);
  return status < 0 ? -errno : status;
}

inline void submit(EventLoop& loop, const std::shared_ptr<OwnedFd>& device, uint32_t queue,
                   nvme_uring_cmd command, const Page& data, Done done) {
  struct alignas(sizeof(Page)) Buffer {
    Page page;
  };
  const auto buffer = std::make_shared<Buffer>(Buffer{data});
  command.addr = reinterpret_cast<uintptr_t>(buffer.get());
  const auto finish = [device, buffer, done = std::move(done)](int result) {
    done(result == 0 ? &buffer->page : nullptr);
  };
  if (loop.has_io_uring()) return loop.command(device->get(), queue, command, finish);
  loop.in_thread([=] { return submit_and_wait(device->get(), queue, command); }, finish);
}

}  // namespace fastdrain::nvme
