// What a piece of work costs, for the benchmarks of speed.
#pragma once

#include <sys/resource.h>
#include <sys/wait.h>

#include <functional>

#include "fastdrain/owned.h"
#include "fastdrain/units.h"

namespace fastdrain::bench {

struct Cost {
  double seconds = INFINITY;
  Bytes memory{};
};

// CPU time, which other load on the machine disturbs least, of `work` in a process of its own.
inline void measure(Cost& least, const std::function<void()>& work) {
  const pid_t child = check(fork(), "fork");
  if (child == 0) {
    dup2(OwnedFd::open("/dev/null", O_WRONLY).get(), STDOUT_FILENO);
    work();
    _exit(0);
  }
  int status = 0;
  rusage usage{};
  if (wait4(child, &status, 0, &usage) < 0 || status != 0) throw std::runtime_error("a run failed");
  const auto time = [](timeval part) { return 1s * part.tv_sec + 1us * part.tv_usec; };
  least = {std::min(least.seconds, to_seconds(time(usage.ru_utime) + time(usage.ru_stime))),
           1_KiB * usage.ru_maxrss};
}

}  // namespace fastdrain::bench
