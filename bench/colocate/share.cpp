#include "bench/colocate/share.h"

#include <nlohmann/json.hpp>

#include "bench/colocate/machine/counters.h"
#include "bench/colocate/machine/knobs.h"
#include "bench/colocate/matrix/scenario.h"
#include "bench/colocate/matrix/setup_json.h"
#include "daemon/sysfs/kernel_files.h"

namespace fastdrain::bench {

nlohmann::json shareable(const nlohmann::json& summary) {
  const nlohmann::json& last = summary.at("runs").back();
  const Conditions conditions = read_setup(last.at("setup")).conditions;
  const std::string kernel = last.at("kernel");
  nlohmann::json shared{{"version", 1},
                        {"kind", "shared"},
                        {"release", FASTDRAIN_VERSION},
                        // The rest of the name can be its builder's own.
                        {"kernel", kernel.substr(0, kernel.find_first_not_of("0123456789."))},
                        {"level", last.at("level")},
                        {"seconds", to_seconds(conditions.time)},
                        {"round_bytes", conditions.round.count}};
  const std::filesystem::path disk = disk_of(block_device_of(conditions));
  for (const std::string file : {"device/model", "queue/rotational", "queue/write_cache"})
    shared["drive"][file.substr(file.find('/') + 1)] = KernelFiles().text(disk / file);

  const Scenario built_in = parse_scenario("", "");
  for (const nlohmann::json& cell : summary.at("cells")) {
    nlohmann::json& row = shared["cells"].emplace_back();
    const auto name = [&](const char* part, const auto& catalogue) {
      row[part] = catalogue.find(cell.at(part)) != nullptr ? cell.at(part) : nlohmann::json("own");
    };
    name("workload", built_in.workloads);
    name("writer", built_in.writers);
    name("arm", built_in.arms);
    for (const char* key : {"seeds", "requests", "failed", "p50_ms", "p99_ms", "bulk_mb_per_s"})
      row[key] = cell.at(key);
  }
  return shared;
}

}  // namespace fastdrain::bench
