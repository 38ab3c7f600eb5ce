#include "bench/control/verdict.h"

#include "bench/control/random_scenario.h"

namespace fastdrain::simulate {
namespace {

// A few commits would give the victim alone no tail to compare with.
constexpr double kLeastCommitsAlone = 200;
constexpr int kRepeats = 6;

// The part of the drive's time, or of its operations, that the victim takes by itself.
double victim_share(const Scenario& scenario, double commits) {
  const devices::Model& drive = scenario.drive;
  const double requests = commits + scenario.reads_per_second;
  if (drive.volume) return requests / drive.volume->operations;
  if (drive.disk) return requests * to_seconds(drive.disk->seek + drive.disk->rotation / 2);
  // A flush pads its page, so it takes a whole program.
  const Bytes each = drive.volatile_cache ? drive.program_unit() : flash::kPage;
  return (each / 1s) * commits / drive.sustained_rate() +
         scenario.reads_per_second * to_seconds(flash::mean(drive.read)) / drive.dies();
}

std::pair<Duration, double> bounds(const Scenario& scenario, const Verdict& verdict) {
  const devices::Model& drive = scenario.drive;
  const Duration alone = verdict.alone.commit_p99;
  const Duration usual = alone * (scenario.commits_per_second <= 0.5 ? 3 : 2);
  switch (kind_of(drive)) {
    case Kind::kFlash:  // Alone it may take microseconds, which no piece could fit into.
      return {std::max(usual, alone + 5ms), 0.9};
    case Kind::kServer:  // Real ones answer within this, just below their knee.
      return {std::max<Duration>(usual, 500us) + drive.upkeep.slice, 0.9};
    case Kind::kJittery:
      return {usual, 0.9};
    case Kind::kStalling:
      return {std::max(usual, 2 * drive.noise.longest_stall), 0.9};
    case Kind::kVolume:
      if (drive.volume->operations < 3000) return {3 * alone, 0.85};
      return {usual, 0.9};
    case Kind::kDisk:
      return {150ms, 0.6};
    default:
      return {verdict.unpaced.commit_p99, 0.8};
  }
}

// From the same drive and load with other arrivals: the slowest of those runs, and their range
// more.
Duration noise_above(Scenario unpaced, Duration p99) {
  Duration least = p99;
  Duration most = p99;
  for (int repeat = 0; repeat < kRepeats; ++repeat) {
    unpaced.seed += uint64_t{1} << 32U;
    const Duration again = run(unpaced).commit_p99;
    least = std::min(least, again);
    most = std::max(most, again);
  }
  return 2 * most - least - p99;
}

}  // namespace

Verdict judge(const Scenario& scenario) {
  Scenario unpaced = scenario;
  unpaced.policy = policy::Policy::kObserve;
  unpaced.watch = {};
  unpaced.fault = {};
  Scenario alone = unpaced;
  alone.bulk = false;
  if (scenario.commits_per_second > 0) {
    alone.commits_per_second = std::max(scenario.commits_per_second, 2.0);
    alone.length =
        std::max(scenario.length, from_seconds(kLeastCommitsAlone / alone.commits_per_second));
  }

  Verdict verdict{run(alone), run(unpaced), run(scenario), {}, {}, {}};
  std::tie(verdict.commit_limit, verdict.least_share) = bounds(scenario, verdict);
  const double commits = std::min(verdict.alone.groups_per_second, scenario.commits_per_second);
  verdict.left = std::max(1 - victim_share(scenario, commits), 0.0);
  if (!verdict.no_worse()) verdict.noise = noise_above(unpaced, verdict.unpaced.commit_p99);
  return verdict;
}

std::string describe(const Scenario& scenario, const Verdict& verdict) {
  return fmt::format(
      "seed {}: {}{}{}{}, {} {}, {}, {:.3g} commits/s: p99 {} (alone {}, limit {}, default {}), "
      "{:.1f} % of the throughput ({:.0f} % left by the victim)",
      scenario.seed, kKindNames(kind_of(scenario.drive)),
      scenario.drive.volatile_cache ? "" : ", no flushes", scenario.cgroup ? ", cgroup" : "",
      scenario.burst ? ", bursts" : "", scenario.streams,
      scenario.direct ? "direct of " + to_string(*scenario.direct) : "buffered",
      to_string(verdict.unpaced.bulk), scenario.commits_per_second,
      to_string(verdict.paced.commit_p99), to_string(verdict.alone.commit_p99),
      to_string(verdict.commit_limit), to_string(verdict.unpaced.commit_p99),
      100 * verdict.throughput_share(), 100 * verdict.left);
}

}  // namespace fastdrain::simulate
