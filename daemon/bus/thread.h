// All D-Bus work has a thread of its own, so that neither a flood of calls nor a stalled bus can
// make the control loop late. It joins the bus when that appears, and again when it restarts.
#pragma once

#include "daemon/bus/methods.h"

namespace fastdrain::bus {

class BusThread {
 public:
  // `methods` run in that thread, which lasts as long as the process.
  BusThread(const Methods& methods, const Snapshot& first);

  // Never waits. Call it once a second even with no news: it also looks for a missing bus.
  void publish(const Snapshot& snapshot);

 private:
  class Shared;
  std::shared_ptr<Shared> shared_;
};

}  // namespace fastdrain::bus
