#include <fmt/core.h>
#include <sys/ioctl.h>

#include <thread>

#include "fastdrain/module_abi.h"
#include "fastdrain/owned.h"
#include "fastdrain/units.h"
#include "tests/probe/probe.h"

namespace fastdrain::probe {

void pace_at_lowest_rate(const std::vector<std::string>& paths) {
  constexpr uint32_t kStep = 32U << 10U;  // the daemon's least
  const OwnedFd control = OwnedFd::open(FASTDRAIN_CONTROL_PATH, O_RDWR);
  fastdrain_hello hello{FASTDRAIN_ABI_VERSION, FASTDRAIN_MAX_HEARTBEAT_MS, -1, 0};
  check(ioctl(control.get(), FASTDRAIN_HELLO, &hello), "HELLO");
  for (const std::string& path : paths) {
    const OwnedFd cache = OwnedFd::open(path, O_RDONLY);
    fastdrain_watch watch{0, cache.get()};
    check(ioctl(control.get(), FASTDRAIN_WATCH, &watch), "WATCH");
  }
  fastdrain_pace pace{};
  pace.rate = FASTDRAIN_MIN_RATE;
  pace.step = kStep;
  pace.backlog = pace.window = uint64_t{2} * kStep;
  check(ioctl(control.get(), FASTDRAIN_PACE, &pace), "PACE");
  for (fastdrain_heartbeat beat{};; std::this_thread::sleep_for(1s)) {
    check(ioctl(control.get(), FASTDRAIN_HEARTBEAT, &beat), "HEARTBEAT");
  }
}

}  // namespace fastdrain::probe
