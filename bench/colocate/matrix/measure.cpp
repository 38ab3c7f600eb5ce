#include "bench/colocate/matrix/measure.h"

#include <nlohmann/json.hpp>

#include "bench/colocate/machine/emulated_drive.h"
#include "bench/colocate/machine/knobs.h"
#include "bench/colocate/machine/protection.h"
#include "bench/colocate/matrix/setup_json.h"
#include "bench/colocate/matrix/side_by_side.h"
#include "daemon/sysfs/kernel_files.h"
#include "fastdrain/percentile.h"

namespace fastdrain::bench {
namespace {

using nlohmann::json;

constexpr Duration kFinestStep = 200ms;
constexpr int64_t kMostSteps = 600;
constexpr std::array kCurve{0.0,  0.25, 0.5,  0.65, 0.75,  0.85,  0.9,  0.93,
                            0.95, 0.97, 0.98, 0.99, 0.995, 0.998, 0.999};

double rounded(double value) { return std::round(value * 1e3) / 1e3; }

// A server's own flood counts by the work that it got done, and not by what that cost the drive.
BytesPerSecond bulk_rate(const Setup& setup, const Outcome& outcome, Bytes by_victim) {
  const auto& [workload, writer, arm, run, seed] = setup;
  if (writer.server.empty()) return outcome.written - by_victim / outcome.length;
  if (!writer.command.empty()) return run.round / 1s * outcome.rounds_per_second;
  return workload.object * std::ssize(outcome.answers.latencies) / (run.time + run.lead);
}

class Run {
 public:
  Run(const Setup& setup, Application& application, const Place& place)
      : setup_(setup),
        application_(application),
        place_(place),
        disk_(disk_of(place.block_device)),
        step_(std::max(kFinestStep, setup.conditions.time / kMostSteps)),
        knobs_(setup.arm, disk_, setup.conditions.drive_rate, setup.writer.counts == "reads"),
        protection_(setup.arm, place.module, place.run) {}

  json perform() {
    if (kind_of(setup_.workload).embedded()) knobs_.become_victim();
    application_.start(knobs_.victim_cgroup());
    add_latencies(flood());
    return result_;
  }

 private:
  Outcome flood() {
    const Conditions& conditions = setup_.conditions;
    Setup setup = setup_;
    std::string& script = setup.writer.command;
    if (!setup.arm.flooded) script.clear();
    if (!script.empty())
      script = fmt::format("export OUT=\"$PWD/out.$(($1 % {}))\"\n{}", kRoundsKept, script);
    Command writer = writer_surroundings(setup, place_, place_.output());
    std::ranges::copy(application_.client_environment(), std::back_inserter(writer.environment));
    writer.cgroup = knobs_.writer_cgroup();
    // It stands in for a second CPU: the victim never waits for the writer.
    writer.idle_class = std::thread::hardware_concurrency() == 1;
    Bytes by_victim;
    const auto on_step = [&](Duration at) {
      if (at == 0s || at == conditions.time)
        by_victim = knobs_.written_by_victim(setup.writer.counts) - by_victim;
      if (at < conditions.time) return sample();
      if (conditions.emulated())
        result_["page_utilisation"] = rounded(EmulatedDrive::state().page_utilisation);
    };
    Outcome outcome =
        run_side_by_side(setup, application_, writer, place_.block_device, step_, on_step);
    protection_.check_alive();
    result_["bulk_mb_per_s"] =
        rounded(std::max(bulk_rate(setup_, outcome, by_victim).value, 0.0) / 1e6);
    if (outcome.job_ended) result_["job_s"] = rounded(to_seconds(outcome.length));
    result_["cpu_busy"] = rounded(outcome.cpu_busy);
    return outcome;
  }

  void sample() {
    const KernelFiles files;
    const std::string memory = files.text("/proc/meminfo");
    const int64_t kib = number_after(memory, "\nDirty:") + number_after(memory, "\nWriteback:");
    const auto fill = setup_.conditions.emulated() ? EmulatedDrive::state().fill
                                                   : protection_.buffer_fill(disk_.filename());
    json& timeline = result_["timeline"];
    timeline["dirty_mb"].push_back(rounded((1_KiB * kib).real() / 1e6));
    timeline["buffer_fill"].push_back(fill ? json(rounded(*fill)) : json());
    timeline["dirty_ratio"].push_back(files.number("/proc/sys/vm/dirty_ratio"));
  }

  void add_latencies(const Outcome& outcome) {
    const Answers& answers = outcome.answers;
    const std::vector<Duration>& latencies = answers.latencies;
    const auto at = [&](double share) {
      return rounded(to_milliseconds(percentile(latencies, share)));
    };
    const int64_t failed = std::ranges::count(latencies, kRequestTimeout);
    result_.update({{"version", 1},
                    {"setup", describe_setup(setup_)},
                    {"kernel", KernelFiles().text("/proc/sys/kernel/osrelease")},
                    {"level", protection_.level()},
                    {"requests", latencies.size()},
                    {"failed", failed},
                    {"first_error", failed > 0 ? answers.first_error : ""},
                    {"p50_ms", at(0.5)},
                    {"p99_ms", at(0.99)},
                    {"max_ms", at(1)}});
    for (const double share : kCurve) result_["percentiles"].push_back({share, at(share)});
    for (const auto& [name, times] : answers.others) result_[name] = describe_latencies(times);

    json& timeline = result_["timeline"];
    timeline["step_s"] = to_seconds(step_);
    json& worst = timeline["latency_ms"] = json::array_t(timeline["dirty_mb"].size());
    for (size_t i = 0; i < outcome.due.size(); ++i) {
      // A job may end just after a step, which then has no sample.
      const size_t index = std::min<size_t>(outcome.due[i] / step_, worst.size() - 1);
      json& step = worst.at(index);  // null is less than any number
      step = std::max(step, json(rounded(to_milliseconds(latencies[i]))));
    }
  }

  const Setup& setup_;
  Application& application_;
  const Place& place_;
  const std::filesystem::path disk_;
  const Duration step_;
  Knobs knobs_;
  Protection protection_;
  json result_;
};

}  // namespace

Command writer_surroundings(const Setup& setup, const Place& place, const std::string& directory) {
  return {.words = {},
          .directory = directory,
          .environment = {"SOURCE=" + place.source().string(),
                          fmt::format("ROUND_MIB={}", setup.conditions.round.count / (1_MiB).count),
                          fmt::format("STREAMS={}", std::max(setup.writer.streams, 1)),
                          fmt::format("BLOCK={}", std::max(setup.writer.block, 4_KiB).count)},
          .log = place.run / "writer.log"};
}

json measure(const Setup& setup, Application& application, const Place& place) {
  std::filesystem::create_directory(place.output());
  Run run(setup, application, place);
  json result = run.perform();
  // First, so that the server need not shut down behind the writer's backlog.
  std::filesystem::remove_all(place.output());
  application.stop();
  return result;
}

}  // namespace fastdrain::bench
