#include "daemon/drive/cache_watch.h"

#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <cstring>

#include "daemon/runtime/errand.h"

namespace fastdrain {
namespace {

constexpr Duration kRetryDelay = 5s;

std::string mount_table() { return KernelFiles().text("/proc/1/mountinfo"); }

// A container may not open devices. Any folder on one leads to its page cache as well.
OwnedFd open_cache(const PageCache& cache) {
  OwnedFd file = OwnedFd::try_open(cache.path, O_RDONLY | O_NONBLOCK);
  if (file || (errno != EPERM && errno != EACCES && errno != ENOENT)) return file;
  const KernelFiles files;
  for (const Mount& mount : read_mounts(files, "1")) {
    if (mount.number.starts_with("0:") || bdi_of(files, mount) != cache.bdi) continue;
    file = OwnedFd::try_open(kRootOfInit + mount.point, O_RDONLY | O_DIRECTORY);
    struct stat seen {};  // another mount may cover it
    if (file && fstat(file.get(), &seen) == 0 &&
        fmt::format("{}:{}", major(seen.st_dev), minor(seen.st_dev)) == mount.number)
      return file;
  }
  errno = EPERM;
  return {};
}

}  // namespace

// Opening a block device can wait for the drive, and so can closing it.
CacheWatch::CacheWatch(EventLoop& loop, const std::optional<Module>& module, uint32_t slot,
                       const std::vector<PageCache>& caches,
                       std::function<void(const std::string&)> done)
    : module_(module), slot_(slot) {
  if (!module_ || caches.empty()) return;
  run_errand([this, caches, done = std::move(done), mailbox = loop.mailbox(),
              alive = std::weak_ptr(alive_)] {
    std::string trouble;
    for (std::vector<PageCache> left = caches; !alive.expired();) {
      const std::string mounts = mount_table();
      const size_t settled = std::erase_if(left, [&](const PageCache& cache) {
        if (cache.looped) return true;
        const OwnedFd file = open_cache(cache);
        const int error = !file ? errno : mailbox->ask([&] {
          return !alive.expired() && module_ ? module_->watch(slot_, file) : 0;
        });
        // Nothing is mounted from it yet, so there is nothing to pace. A DRBD secondary and an
        // empty card reader refuse to be opened until they can be.
        if (error == EPERM || error == EMEDIUMTYPE || error == ENOMEDIUM) return false;
        if (error != 0)
          trouble = fmt::format("cannot pace {}: {}", cache.path, std::strerror(error));
        return true;
      });
      mailbox->ask([&] {
        if (!alive.expired() && settled > 0) done(trouble);
      });
      if (left.empty()) return;
      while (!alive.expired() && mount_table() == mounts) std::this_thread::sleep_for(kRetryDelay);
    }
  });
}

CacheWatch::~CacheWatch() {
  if (module_) module_->forget(slot_);
}

}  // namespace fastdrain
