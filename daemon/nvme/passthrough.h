// One NVMe command with up to a page of data, through the event loop.
#pragma once

#include <libnvme.h>

#include <array>
#include <functional>
#include <memory>

#include "daemon/runtime/event_loop.h"

namespace fastdrain::nvme {

using Page = std::array<std::byte, 4096>;
// `page` is null after an error.
using Done = std::function<void(const Page* page)>;

// `queue` is NVME_URING_CMD_IO on a namespace, or kAdminQueue on a controller.
inline constexpr uint32_t kAdminQueue = _IOWR('N', 0x82, struct nvme_uring_cmd);

inline void submit(EventLoop& loop, const std::shared_ptr<OwnedFd>& device, uint32_t queue,
                   nvme_uring_cmd command, const Page& data, Done done) {
  struct alignas(sizeof(Page)) Buffer {
    Page page;
  };
  const auto buffer = std::make_shared<Buffer>(Buffer{data});
  command.addr = reinterpret_cast<uintptr_t>(buffer.get());
  loop.command(device->get(), queue, command, [device, buffer, done = std::move(done)](int result) {
    done(result == 0 ? &buffer->page : nullptr);
  });
}

}  // namespace fastdrain::nvme
