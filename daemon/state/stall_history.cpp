#include "daemon/state/stall_history.h"

#include "daemon/state/stored_file.h"

namespace fastdrain {
namespace {

using nlohmann::json;
using stalls::Party;
using stalls::Stall;

// Stalls are timed by a clock that starts anew at each boot, and stored by the calendar.
Instant start_of_1970() {
  return Clock::now() - std::chrono::system_clock::now().time_since_epoch();
}

json stored_party(const Party& party) {
  return {{"name", party.name},
          {"pid", party.pid},
          {"uid", party.uid},
          {"cgroup", party.cgroup},
          {"file", party.file}};
}

Party party_from(const json& party) {
  return {.name = party.at("name"),
          .pid = party.at("pid"),
          .uid = party.at("uid"),
          .cgroup = party.at("cgroup"),
          .file = party.at("file")};
}

Stall stall_from(const json& stored, Instant epoch) {
  constexpr int64_t kMostMicroseconds = int64_t{1} << 52U;  // 142 years
  const auto time = [&](const char* key) {
    return 1us * count_in(stored, key, 0, kMostMicroseconds);
  };
  const Instant began = epoch + time("began_usec");
  const json& flood = stored.at("flood");
  return {.device = stored.at("device"),
          .began = began,
          .ended = began + time("usec"),
          .commits = stored.at("commits"),
          .longest = time("longest_usec"),
          .victim = party_from(stored.at("victim")),
          .flood = flood.is_null() ? std::nullopt : std::optional(party_from(flood)),
          .flooded = Bytes{count_in(stored, "flood_bytes", 0, kHugeCount)},
          .cause = stalls::kCauseNames.parse(stored.at("cause").get<std::string>())
                       .value_or(stalls::Cause::kUnknown),
          .treatment = {stalls::kActionNames.parse(stored.at("action").get<std::string>())
                            .value_or(stalls::Action::kNone),
                        Bytes{count_in(stored, "drain_rate", 0, kHugeCount)} / 1s},
          .reads = stored.value("reads", uint64_t{0})};
}

}  // namespace

std::vector<Stall> load_stalls(const std::string& path) {
  return load_stored(path, [](const json& stored) {
    const Instant epoch = start_of_1970();
    std::vector<Stall> all;
    for (const json& stall : stored.at("stalls").get<json::array_t>())
      all.push_back(stall_from(stall, epoch));
    return all;
  });
}

void save_stalls(const std::string& path, const std::vector<Stall>& stalls) {
  const Instant epoch = start_of_1970();
  json all = json::array();
  for (const Stall& stall : stalls) {
    all.push_back({{"device", stall.device},
                   {"began_usec", (stall.began - epoch) / 1us},
                   {"usec", (stall.ended - stall.began) / 1us},
                   {"commits", stall.commits},
                   {"reads", stall.reads},
                   {"longest_usec", stall.longest / 1us},
                   {"victim", stored_party(stall.victim)},
                   {"flood", stall.flood ? stored_party(*stall.flood) : json()},
                   {"flood_bytes", stall.flooded.count},
                   {"cause", stalls::kCauseNames(stall.cause)},
                   {"action", stalls::kActionNames(stall.treatment.action)},
                   {"drain_rate", stall.treatment.drain_rate.u64()}});
  }
  std::filesystem::create_directories(std::filesystem::absolute(path).parent_path());
  // No sync: it would be one more flush on a drive that has just stalled.
  replace_file_with_mode(path, to_text({{"version", 1}, {"stalls", all}}) + "\n", 0600);
}

}  // namespace fastdrain
