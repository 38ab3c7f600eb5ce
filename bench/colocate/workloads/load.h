// An open loop: requests fall due on a schedule, however slow the answers are.
#pragma once

#include "bench/colocate/workloads/application.h"

namespace fastdrain::bench {

std::vector<Instant> poisson_arrivals(Instant begin, Instant end, double per_second, uint64_t seed);

using Connect = std::function<Connection()>;

// A request takes the connection that was used last, or a new one if all are busy. Beyond
// kMostConnections it waits, and the wait counts.
Answers run_load(const Connect& connect, std::span<const Instant> due, uint64_t seed,
                 const Wanted& wanted = {});

}  // namespace fastdrain::bench
