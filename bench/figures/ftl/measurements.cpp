#include "bench/figures/ftl/measurements.h"

#include "fastdrain/json_files.h"

namespace fastdrain::simulate {

std::string name_of(const Load& load) {
  if (!load.workload) return std::filesystem::path(load.files.at(0)).parent_path().filename();
  const std::string name = kWorkloadNames(*load.workload);
  return load.locality ? fmt::format("{}/{:.0f}", name, 100 * *load.locality) : name;
}

Measurements::Measurements(std::string file) : file_(std::move(file)) {
  if (!file_.empty() && std::filesystem::exists(file_))
    runs_ = load_versioned(file_, 1).at("slc_runs");
}

Figures Measurements::of_seed(const Load& load, double fill, flash::SlcPolicyKind policy,
                              uint64_t seed) {
  const std::string key = fmt::format("{} {} {} {}", flash::kSlcPolicyNames(policy),
                                      load.workload ? name_of(load) : load.files.at(0), fill, seed);
  if (!runs_.contains(key)) {
    Run run{papers_drive(), load, {.fill = fill, .seed = seed}, true};
    run.drive.slc.policy = policy;
    const nlohmann::json result = simulate(run);
    runs_[key] = {result["write_mb_per_s"], result["write_amplification"]};
    if (!file_.empty()) replace_file(file_, to_text({{"version", 1}, {"slc_runs", runs_}}));
  }
  return {runs_[key].at(0), runs_[key].at(1)};
}

Figures Measurements::mean(const Load& load, double fill, flash::SlcPolicyKind policy) {
  const int seeds = policy == flash::SlcPolicyKind::kQLearning ? kAgentSeeds : 1;
  Figures mean;
  for (int seed = 1; seed <= seeds; ++seed) {
    const Figures one = of_seed(load, fill, policy, seed);
    mean.speed += one.speed / seeds;
    mean.amplification += one.amplification / seeds;
  }
  return mean;
}

}  // namespace fastdrain::simulate
