// The cost of one step of the controller, and of one simulated second of the whole loop.
#include <benchmark/benchmark.h>

#include "bench/control/closed_loop.h"

namespace fastdrain::policy {
namespace {

void step_with_a_flush(benchmark::State& state) {
  Controller controller;
  std::array<FlushSample, 1> flush{};
  Observation seen{.now = Instant(1h), .flushes = flush, .waiting = Waiting::kCommitters};
  for ([[maybe_unused]] auto iteration : state) {
    flush[0] = {seen.now, seen.now + 5ms, seen.written};
    seen.now += 5ms;
    seen.written += 500_KiB;
    seen.pacer.metered = 500_KiB;
    seen.writes += 8;
    seen.write_time += 400us;
    benchmark::DoNotOptimize(controller.step({}, seen));
  }
}
BENCHMARK(step_with_a_flush);

void closed_loop_second(benchmark::State& state) {
  simulate::Scenario scenario;
  scenario.drive = devices::find_preset("table1-8th").value();
  scenario.length = 10s;
  while (state.KeepRunningBatch(scenario.length / 1s)) benchmark::DoNotOptimize(run(scenario));
}
BENCHMARK(closed_loop_second)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace fastdrain::policy
