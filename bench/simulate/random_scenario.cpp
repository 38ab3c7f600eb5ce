#include "bench/simulate/random_scenario.h"

#include <random>

namespace fastdrain::simulate {

Scenario random_scenario(uint64_t seed, BytesPerSecond fastest) {
  std::mt19937_64 random(seed);
  const auto between = [&](double least, double most) {
    return least * std::pow(most / least, std::uniform_real_distribution()(random));
  };
  const auto one_in = [&](unsigned n) { return random() % n == 0; };

  Scenario scenario;
  scenario.seed = seed;
  flash::DriveSpec& drive = scenario.drive;
  const BytesPerSecond wanted{between(20e6, fastest.value)};
  const Duration slowest = from_seconds(between(1e-3, 8e-3));
  drive.program = {scaled(slowest, between(0.1, 1)), scaled(slowest, between(0.4, 1)), slowest};
  drive.page = wanted > 500_MBps || one_in(2) ? 16_KiB : 8_KiB;
  drive.planes = wanted > 500_MBps ? 4 : wanted > 100_MBps && one_in(2) ? 2 : 1;
  drive.link_rate = std::max(wanted * between(2, 6), 500_MBps);
  drive.channel_rate = 1200_MBps;
  drive.channels = drive.dies_per_channel = 1;
  const double dies = std::max(wanted / drive.sustained_rate(), 2.0);
  drive.channels = static_cast<int>(std::min(dies, 8.0));
  drive.dies_per_channel = static_cast<int>(std::lround(dies / drive.channels));
  drive.buffer = std::max(drive.sustained_rate() * from_seconds(between(0.05, 1)),
                          drive.program_unit() * drive.dies() * 2);
  drive.capacity = std::max(drive.capacity, drive.block() * drive.dies() * 80);
  drive.volatile_cache = !one_in(4);
  drive.program_suspend = one_in(2);

  if (one_in(2)) scenario.burst = drive.sustained_rate() * from_seconds(between(1, 4));
  scenario.commits_per_second = one_in(8) ? 0 : between(20, 200);
  scenario.reads_per_second = between(50, 400);
  return scenario;
}

Verdict judge(const Scenario& scenario) {
  Scenario alone = scenario;
  alone.bulk = false;
  Scenario unpaced = scenario;
  unpaced.policy = policy::Policy::kObserve;

  Verdict verdict{run(alone), run(unpaced), run(scenario), {}, {}};
  verdict.commit_limit = std::max(3 * verdict.alone.commit_p99, verdict.alone.commit_p99 + 5ms);
  verdict.read_limit = scaled(scenario.drive.program[flash::kMsb], 1.5);
  return verdict;
}

std::string describe(const Scenario& scenario, const Verdict& verdict) {
  const flash::DriveSpec& drive = scenario.drive;
  return fmt::format(
      "seed {}: {}, {} dies, {} programs, {}, {}, {:.0f} commits/s: commit p99 {} (limit {}), "
      "read p99 {} (limit {}), {:.1f} % of the throughput",
      scenario.seed, to_string(drive.sustained_rate()), drive.dies(),
      to_string(drive.program[flash::kMsb]), drive.volatile_cache ? "volatile" : "protected",
      scenario.burst ? "bursts" : "steady", scenario.commits_per_second,
      to_string(verdict.paced.commit_p99), to_string(verdict.commit_limit),
      to_string(verdict.paced.read_p99), to_string(verdict.read_limit),
      100 * verdict.throughput_share());
}

}  // namespace fastdrain::simulate
