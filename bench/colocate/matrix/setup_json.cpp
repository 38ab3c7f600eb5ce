#include "bench/colocate/matrix/setup_json.h"

#include <nlohmann/json.hpp>

namespace fastdrain {

void to_json(nlohmann::json& to, Bytes size) { to = size.count; }
void from_json(const nlohmann::json& from, Bytes& size) { from.get_to(size.count); }
void to_json(nlohmann::json& to, BytesPerSecond rate) { to = rate.u64(); }
void from_json(const nlohmann::json& from, BytesPerSecond& rate) { from.get_to(rate.value); }

}  // namespace fastdrain

template <>
struct nlohmann::adl_serializer<fastdrain::Duration> {
  static void to_json(json& to, fastdrain::Duration time) { to = time.count(); }
  static void from_json(const json& from, fastdrain::Duration& time) {
    time = fastdrain::Duration(from.get<int64_t>());
  }
};

namespace fastdrain::bench {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Workload, name, server, writes, rate, reads, data,
                                                object, prepare, serve, request, commit)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Writer, name, prepare, command, period, server,
                                                inside, once, counts, zeros, streams, block)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Arm, name, flooded, firmware, endless_buffer,
                                                policy, hints, profiles, scheduler, wbt_latency,
                                                kyber_latency, dirty_bytes, io_max, io_cost)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Conditions, time, lead, round, drive_rate, drive,
                                                drive_model, memory, directory, device, file_system,
                                                fast_guest)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Setup, workload, writer, arm, conditions, seed)

// Stored runs are found by their description, so keys that version 1 began without are left out
// where they say nothing.
nlohmann::json describe_setup(const Setup& setup) {
  nlohmann::json description = setup;
  if (setup.writer.server.empty()) {
    for (const char* key : {"server", "inside"}) description["writer"].erase(key);
  }
  const nlohmann::json defaults = Setup();
  for (const char* path :
       {"/workload/reads", "/workload/commit", "/writer/once", "/writer/counts", "/writer/zeros",
        "/writer/streams", "/writer/block", "/conditions/file_system", "/conditions/fast_guest"}) {
    const nlohmann::json::json_pointer key(path);
    if (description.at(key) == defaults.at(key))
      description.at(key.parent_pointer()).erase(key.back());
  }
  return description;
}

Setup read_setup(const nlohmann::json& description) { return description.get<Setup>(); }

}  // namespace fastdrain::bench
