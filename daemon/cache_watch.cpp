#include "daemon/cache_watch.h"

#include <cstring>

#include "daemon/errand.h"

namespace fastdrain {

// Opening a block device can wait for the drive, and so can closing it.
CacheWatch::CacheWatch(EventLoop& loop, const std::optional<Module>& module, uint32_t slot,
                       const std::vector<PageCache>& caches,
                       std::function<void(const std::string&)> done)
    : module_(module), slot_(slot) {
  if (!module_ || caches.empty()) return;
  run_errand([this, caches, done = std::move(done), mailbox = loop.mailbox(),
              alive = std::weak_ptr(alive_)] {
    std::string trouble;
    for (const PageCache& cache : caches) {
      const OwnedFd file = OwnedFd::try_open(cache.path, O_RDONLY | O_NONBLOCK);
      const int error = !file ? errno : mailbox->ask([&] {
        return !alive.expired() && module_ ? module_->watch(slot_, file) : 0;
      });
      if (error != 0) trouble = fmt::format("cannot pace {}: {}", cache.path, std::strerror(error));
    }
    mailbox->ask([&] {
      if (!alive.expired()) done(trouble);
    });
  });
}

CacheWatch::~CacheWatch() {
  if (module_) module_->forget(slot_);
}

}  // namespace fastdrain
