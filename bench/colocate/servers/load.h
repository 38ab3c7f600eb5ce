// An open loop: requests fall due on a schedule, however slow the answers are.
#pragma once

#include <functional>

#include "bench/colocate/servers/application.h"

namespace fastdrain::bench {

using Connect = std::function<std::unique_ptr<Connection>()>;

// A request takes the connection that was used last, or a new one if all are busy. Beyond
// kMostConnections it waits, and the wait counts.
Answers run_load(const Connect& connect, std::span<const Instant> due, uint64_t seed);

}  // namespace fastdrain::bench
