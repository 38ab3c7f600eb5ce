#include "daemon/state/learned_state.h"

#include "daemon/state/stored_file.h"

namespace fastdrain {
namespace {

using nlohmann::json;

// Sticks and cloud volumes come and go for ever.
constexpr size_t kMostRememberedDrives = 256;

}  // namespace

policy::Learned learned_from(const json& drive) {
  return {.drain_rate = Bytes{count_in(drive, "drain_rate", 1, kHugeCount)} / 1s,
          .unloaded_flush = 1us * count_in(drive, "unloaded_flush_usec", 0, 1h / 1us),
          .buffer = Bytes{count_in(drive, "buffer_bytes", 0, kHugeCount)}};
}

json stored_learned(const policy::Learned& learned) {
  return {{"drain_rate", learned.drain_rate.u64()},
          {"unloaded_flush_usec", learned.unloaded_flush / 1us},
          {"buffer_bytes", learned.buffer.count}};
}

LearnedState load_state(const std::string& path) {
  return load_stored(path, [](const json& stored) {
    LearnedState state;
    for (const auto& [identity, drive] : stored.at("drives").get<json::object_t>())
      state[identity] = {learned_from(drive), count_in(drive, "updated", 0, kHugeCount)};
    return state;
  });
}

void forget_the_oldest(LearnedState& state) {
  while (state.size() > kMostRememberedDrives) {
    state.erase(
        std::ranges::min_element(state, {}, [](auto& entry) { return entry.second.updated; }));
  }
}

void save_state(const std::string& path, const LearnedState& state) {
  json drives = json::object();
  for (const auto& [identity, drive] : state) {
    drives[identity] = stored_learned(drive.learned);
    drives[identity]["updated"] = drive.updated;
  }
  std::filesystem::create_directories(std::filesystem::absolute(path).parent_path());
  replace_file_durably(path, to_text({{"version", 1}, {"drives", drives}}, 2) + "\n");
}

}  // namespace fastdrain
