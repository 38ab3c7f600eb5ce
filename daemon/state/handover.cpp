#include "daemon/state/handover.h"

#include "daemon/state/learned_state.h"
#include "daemon/state/stored_file.h"
#include "fastdrain/module_abi.h"

namespace fastdrain {
namespace {

using nlohmann::json;

int64_t ticks(Instant instant) { return instant.time_since_epoch().count(); }
Instant instant_at(const json& ticks) { return Instant(Duration(ticks.get<int64_t>())); }

Inheritance inheritance_from(const json& stored) {
  const json& learned = stored.at("learned");
  return {static_cast<uint32_t>(count_in(stored, "slot", 0, FASTDRAIN_MAX_DRIVES - 1)),
          learned.is_null() ? std::nullopt : std::optional(learned_from(learned)),
          {instant_at(stored.at("sync")), instant_at(stored.at("read")),
           instant_at(stored.at("write"))}};
}

}  // namespace

void save_handover(const std::string& path, const Handover& handover, Instant now) {
  json units = json::object();
  for (const auto& [name, unit] : handover) {
    units[name] = {{"slot", unit.slot},
                   {"learned", unit.learned ? stored_learned(*unit.learned) : json()},
                   {"sync", ticks(unit.waits.sync)},
                   {"read", ticks(unit.waits.read)},
                   {"write", ticks(unit.waits.write)}};
  }
  replace_file(path, to_text({{"version", 1}, {"saved", ticks(now)}, {"units", units}}) + "\n");
}

Handover take_handover(const std::string& path, Instant now) {
  Handover handover;
  try {
    handover = load_stored(path, [now](const json& stored) {
      Handover units;
      const Instant saved = instant_at(stored.at("saved"));
      if (saved > now || saved < now - kHandoverTime) return units;
      for (const auto& [name, unit] : stored.at("units").get<json::object_t>())
        units[name] = inheritance_from(unit);
      return units;
    });
  } catch (const std::runtime_error& error) {
    warn("{}; ignoring it", error.what());
  }
  unlink(path.c_str());
  return handover;
}

}  // namespace fastdrain
