// One load on one drive, and many such runs on all cores.
#pragma once

#include <nlohmann/json.hpp>

#include "bench/simulate/workloads.h"
#include "bench/trace/input/reader.h"
#include "nvme-emu/devices/model.h"
#include "nvme-emu/flash/ftl.h"

namespace fastdrain::simulate {

// A generated workload, or else the files of one trace.
struct Load {
  std::optional<Workload> workload{};
  std::optional<Bytes> size{};
  std::vector<std::string> files{};
  trace::ReadOptions reading{};
  std::optional<double> locality{};  // see Generator
};

struct Run {
  flash::DriveSpec drive;
  Load load;
  flash::Start start{};
  bool flat_out = false;  // as a load without times always is
  int depth = 32;
  int repeat = 1;
  devices::Noise noise{};  // of the drive
};

// `progress` gets a share. `learned` gets the Q-table, if the policy has one.
nlohmann::json simulate(const Run& run, const std::function<void(double)>& progress = {},
                        flash::QTable* learned = nullptr);

// In the order of `runs`. Throws the error of the first run that has one.
std::vector<nlohmann::json> simulate_all(const std::vector<Run>& runs, unsigned jobs,
                                         const std::function<void(double)>& progress = {});

// Goes on from `table` through each workload in turn, each on a drive that starts afresh.
void pretrain(flash::QTable& table, Run run, const std::vector<Workload>& workloads,
              const std::function<void(double)>& progress = {});

}  // namespace fastdrain::simulate
