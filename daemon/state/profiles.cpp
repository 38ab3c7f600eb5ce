#include "daemon/state/profiles.h"

#include "daemon/runtime/log.h"
#include "daemon/status/report.h"
#include "fastdrain/drive_profile.h"

namespace fastdrain {

// The sustained rate, since the cache may be full. If the drive is faster, that is soon learned.
LearnedState state_from_profile(const std::string& path) {
  LearnedState state = profile::read_profile(path, [](const nlohmann::json& stored) {
    LearnedState drives;
    for (const auto& node : stored.at("nodes")) {
      const std::string identity = node.at("identity");
      if (identity.empty() || node.at("features").is_null()) continue;
      const profile::Features found = node.at("features");
      drives[printable(identity)] = {
          {.drain_rate = {std::min(found.sustained_write_rate, 1e12)},
           .unloaded_flush = from_seconds(std::min(found.flush_latency_p90_us / 1e6, 60.0)),
           .buffer = {std::llround(std::min(found.buffer_bytes, 1e12))}},
          std::llround(profile::bounded(node, "surveyed", 0, 1e14))};
    }
    return drives;
  });
  if (state.empty())
    throw std::runtime_error(path + " has no write rate of a drive with a WWID or serial number");
  return state;
}

LearnedState state_from_profiles_in(const std::string& directory) {
  LearnedState state;
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator(directory, absent)) {
    if (entry.path().extension() != ".json" || !entry.is_regular_file(absent)) continue;
    try {
      for (const auto& [identity, drive] : state_from_profile(entry.path())) {
        if (drive.updated >= state[identity].updated) state[identity] = drive;
      }
    } catch (const std::runtime_error& error) {
      warn("{}; ignoring it", error.what());
    }
  }
  return state;
}

}  // namespace fastdrain
