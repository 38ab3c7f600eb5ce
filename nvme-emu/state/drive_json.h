// The state of a drive's flash, as the live drive and the simulator both report it.
#pragma once

#include <nlohmann/json.hpp>

#include "nvme-emu/flash/drive.h"

namespace fastdrain::emu {

inline nlohmann::json threshold_json(Bytes threshold) {
  return threshold == flash::kAnySize ? nlohmann::json() : nlohmann::json(threshold.count);
}

inline nlohmann::json flash_json(const flash::Drive& drive) {
  const flash::FlashState state = drive.ftl().state();
  const flash::Wear wear = drive.ftl().wear();
  const auto amplification = drive.write_amplification();
  nlohmann::json busy{{"read", to_seconds(drive.counters().reading)}};
  for (size_t task = 0; task < flash::kTaskNames.names.size(); ++task) {
    busy[flash::kTaskNames.names.at(task)] = to_seconds(drive.ftl().activity().busy.at(task));
  }
  return {
      {"slc_policy", flash::kSlcPolicyNames(drive.spec().slc.policy)},
      {"slc_size_bytes", state.slc_size.count},
      {"slc_used_bytes", state.slc_used.count},
      {"slc_threshold_bytes", threshold_json(state.threshold)},
      {"data_bytes", state.data.count},
      {"flash_bytes_programmed", state.programmed.count},
      {"write_amplification", amplification ? nlohmann::json(*amplification) : nlohmann::json()},
      {"free_blocks", state.free_blocks},
      {"page_utilisation", drive.ftl().usage().utilisation()},
      {"die_seconds", busy},
      {"erases",
       {{"total", wear.erases}, {"least", wear.least}, {"mean", wear.mean}, {"most", wear.most}}}};
}

}  // namespace fastdrain::emu
