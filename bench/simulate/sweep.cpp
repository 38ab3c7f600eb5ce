#include "bench/simulate/sweep.h"

#include <atomic>
#include <thread>

namespace fastdrain::simulate {

std::vector<Judged> sweep(size_t count, BytesPerSecond fastest, Duration length) {
  std::vector<Judged> results(count);
  std::atomic<size_t> next = 0;
  const auto work = [&] {
    for (size_t i = 0; (i = next++) < count;) {
      Scenario scenario = random_scenario(i + 1, fastest);
      scenario.length = length;
      results[i] = {scenario, judge(scenario)};
    }
  };
  std::vector<std::thread> workers(std::max(std::thread::hardware_concurrency(), 1U));
  for (auto& worker : workers) worker = std::thread(work);
  for (auto& worker : workers) worker.join();
  return results;
}

}  // namespace fastdrain::simulate
