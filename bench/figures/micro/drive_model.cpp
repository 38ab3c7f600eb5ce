// Commands a second that the drive model simulates.
#include <benchmark/benchmark.h>

#include <random>

#include "nvme-emu/flash/drive.h"

namespace fastdrain::flash {
namespace {

void random_commands(benchmark::State& state, Operation operation, Bytes size) {
  constexpr int kQueueDepth = 32;
  Drive drive{DriveSpec()};
  std::minstd_rand random;
  std::vector<Completion> completed(kQueueDepth);
  Instant now;
  for ([[maybe_unused]] auto iteration : state) {
    while (completed.empty()) drive.advance(now = drive.next_event().value(), completed);
    completed.pop_back();
    drive.submit(now, {0, operation, size * static_cast<int64_t>(random() % 1'000'000), size});
  }
  state.SetItemsProcessed(state.iterations());
}

BENCHMARK_CAPTURE(random_commands, read_4k, Operation::kRead, 4_KiB);
BENCHMARK_CAPTURE(random_commands, write_4k, Operation::kWrite, 4_KiB);
BENCHMARK_CAPTURE(random_commands, write_128k, Operation::kWrite, 128_KiB);

}  // namespace
}  // namespace fastdrain::flash
