#include "bench/control/sweep.h"

#include <atomic>
#include <thread>

namespace fastdrain::simulate {

std::vector<Judged> sweep(uint64_t first_seed, size_t count, BytesPerSecond fastest,
                          const std::function<void(Scenario&)>& change) {
  std::vector<Judged> results(count);
  std::atomic<size_t> next = 0;
  const auto work = [&] {
    for (size_t i = 0; (i = next++) < count;) {
      Scenario scenario = random_scenario(first_seed + i, fastest);
      if (change) change(scenario);
      results[i] = {scenario, judge(scenario)};
    }
  };
  std::vector<std::thread> workers(std::max(std::thread::hardware_concurrency(), 1U));
  for (auto& worker : workers) worker = std::thread(work);
  for (auto& worker : workers) worker.join();
  return results;
}

}  // namespace fastdrain::simulate
