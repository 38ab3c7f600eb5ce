#include "daemon/kernel/flush_probe.h"

#include <fcntl.h>

#include "fastdrain/bpf_records.h"

namespace fastdrain {

void FlushProbe::send(const std::string& device) {
  if (!under_way_.expired()) return;
  const auto path = std::make_shared<const std::string>(device);
  under_way_ = path;
  const auto open = [&](io_uring_sqe* entry) {
    io_uring_prep_openat(entry, AT_FDCWD, path->c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC, 0);
  };
  loop_.in_worker(open, [&loop = loop_, path, denied = denied_](int fd) {
    *denied = fd == -EPERM || fd == -EACCES || fd == -ENOENT;
    if (fd < 0) return;  // otherwise the drive has gone, which the next scan will show
    // The range lies beyond any drive's end, so no cached page is written on its account.
    const auto flush = [fd](io_uring_sqe* entry) {
      io_uring_prep_fsync(entry, fd, IORING_FSYNC_DATASYNC);
      entry->off = FASTDRAIN_PROBE_OFFSET;
      entry->len = 1;
    };
    loop.in_worker(flush, [&loop, path, fd](int /*result*/) {
      loop.in_worker([fd](io_uring_sqe* entry) { io_uring_prep_close(entry, fd); }, [path](int) {});
    });
  });
}

}  // namespace fastdrain
