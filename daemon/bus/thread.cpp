#include "daemon/bus/thread.h"

#include <poll.h>
#include <sys/eventfd.h>

#include <atomic>
#include <mutex>

#include "daemon/bus/service.h"
#include "daemon/runtime/errand.h"
#include "fastdrain/owned.h"

namespace fastdrain::bus {
namespace {

// Spares an idle machine without a bus a second wake-up each second.
bool bus_may_exist() {
  return std::getenv("DBUS_SYSTEM_BUS_ADDRESS") != nullptr ||
         access("/run/dbus/system_bus_socket", F_OK) == 0;
}

}  // namespace

class BusThread::Shared {
 public:
  void offer(const Snapshot& snapshot) {
    std::unique_lock lock(mutex_);
    const bool news = latest_ == nullptr || *latest_ != snapshot;
    if (news) latest_ = std::make_shared<const Snapshot>(snapshot);
    lock.unlock();
    if (connected_ ? news : bus_may_exist()) eventfd_write(bell_.get(), 1);
  }

  [[noreturn]] void run(const Methods& methods) {
    Notice notice;
    for (;;) {
      try {
        Service service(methods, *latest());
        notice.set("on the system bus", Priority::kInfo);
        connected_ = true;
        serve(service);
      } catch (const std::exception& error) {
        notice.set(fmt::format(fmt::runtime(connected_.exchange(false)
                                                ? "lost the system bus ({})"
                                                : "protecting without D-Bus until it appears ({})"),
                               error.what()));
      }
      latest();
      pollfd bell{bell_.get(), POLLIN, 0};
      poll(&bell, 1, -1);
    }
  }

 private:
  std::shared_ptr<const Snapshot> latest() {
    eventfd_t rings = 0;
    eventfd_read(bell_.get(), &rings);
    const std::lock_guard lock(mutex_);
    return latest_;
  }

  [[noreturn]] void serve(Service& service) {
    for (bool rung = true;; rung = service.process_or_wait(bell_.get())) {
      if (rung) service.publish(*latest());
    }
  }

  OwnedFd bell_{check(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd")};
  std::atomic<bool> connected_ = false;
  std::mutex mutex_;
  std::shared_ptr<const Snapshot> latest_;
};

BusThread::BusThread(const Methods& methods, const Snapshot& first)
    : shared_(std::make_shared<Shared>()) {
  shared_->offer(first);
  run_errand([shared = shared_, methods] { shared->run(methods); });
}

void BusThread::publish(const Snapshot& snapshot) { shared_->offer(snapshot); }

}  // namespace fastdrain::bus
