#include "daemon/state/learned_state.h"

#include "daemon/runtime/log.h"
#include "fastdrain/json_files.h"

namespace fastdrain {
namespace {

using nlohmann::json;

// Sticks and cloud volumes come and go for ever.
constexpr size_t kMostRememberedDrives = 256;

int64_t count_in(const json& drive, const char* key, int64_t least, int64_t most) {
  const double value = drive.at(key);
  if (value >= static_cast<double>(least) && value <= static_cast<double>(most)) {
    return std::llround(value);
  }
  throw std::out_of_range(fmt::format("no drive has a {} of {}", key, value));
}

LearnedState read_state(const std::string& path) {
  constexpr int64_t kHuge = int64_t{1} << 48U;
  const json stored = load_versioned(path, 1);
  LearnedState state;
  for (const auto& [identity, drive] : stored.at("drives").get<json::object_t>()) {
    state[identity] = {{.drain_rate = Bytes{count_in(drive, "drain_rate", 1, kHuge)} / 1s,
                        .unloaded_flush = 1us * count_in(drive, "unloaded_flush_usec", 0, 1h / 1us),
                        .buffer = Bytes{count_in(drive, "buffer_bytes", 0, kHuge)}},
                       count_in(drive, "updated", 0, kHuge)};
  }
  return state;
}

LearnedState set_aside(const std::string& path, const std::exception& damage) {
  std::string aside = path + ".damaged";
  for (int n = 2; std::filesystem::exists(aside); ++n) aside = fmt::format("{}.damaged{}", path, n);
  std::filesystem::rename(path, aside);
  warn("{} is damaged, and is now {}; learning afresh ({})", path, aside, fault_in_words(damage));
  return {};
}

}  // namespace

LearnedState load_state(const std::string& path) {
  if (!std::filesystem::exists(path)) return {};
  if (!std::filesystem::is_regular_file(path)) throw std::runtime_error(path + " is not a file");
  try {
    return read_state(path);
  } catch (const json::exception& damage) {
    return set_aside(path, damage);
  } catch (const std::out_of_range& damage) {
    return set_aside(path, damage);
  }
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
    drives[identity] = {{"drain_rate", drive.learned.drain_rate.u64()},
                        {"unloaded_flush_usec", drive.learned.unloaded_flush / 1us},
                        {"buffer_bytes", drive.learned.buffer.count},
                        {"updated", drive.updated}};
  }
  std::filesystem::create_directories(std::filesystem::absolute(path).parent_path());
  replace_file_durably(path, to_text({{"version", 1}, {"drives", drives}}, 2) + "\n");
}

}  // namespace fastdrain
