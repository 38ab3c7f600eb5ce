#include "daemon/kernel/flush_probe.h"

#include <fcntl.h>

#include "fastdrain/bpf_records.h"

namespace fastdrain {
namespace {

constexpr int kOpenFlags = O_RDONLY | O_NONBLOCK | O_CLOEXEC;

bool is_denial(int result) { return result == -EPERM || result == -EACCES || result == -ENOENT; }

// No system call but io_uring's syncs a range of a read-only descriptor, so this also writes back
// the pages that are cached for the device node itself. Returns 0 or a negated errno.
int flush_and_wait(const std::string& device) {
  const OwnedFd file = OwnedFd::try_open(device, kOpenFlags);
  return file && fdatasync(file.get()) == 0 ? 0 : -errno;
}

}  // namespace

void FlushProbe::send(const std::string& device) {
  if (!under_way_.expired()) return;
  const auto path = std::make_shared<const std::string>(device);
  under_way_ = path;
  if (!loop_.has_io_uring()) {
    return loop_.in_thread([device] { return flush_and_wait(device); },
                           [path, denied = denied_](int result) { *denied = is_denial(result); });
  }
  const auto open = [&](io_uring_sqe* entry) {
    io_uring_prep_openat(entry, AT_FDCWD, path->c_str(), kOpenFlags, 0);
  };
  loop_.in_worker(open, [&loop = loop_, path, denied = denied_](int fd) {
    *denied = is_denial(fd);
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
