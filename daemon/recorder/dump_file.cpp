#include "daemon/recorder/dump_file.h"

#include "fastdrain/json_files.h"

// Times are nanoseconds, sizes bytes, and rates bytes a second. What is absent is null.
namespace nlohmann {

template <>
struct adl_serializer<fastdrain::Duration> {
  static void to_json(json& stored, fastdrain::Duration value) { stored = value.count(); }
  static void from_json(const json& stored, fastdrain::Duration& value) {
    value = fastdrain::Duration(stored.get<int64_t>());
  }
};

template <>
struct adl_serializer<fastdrain::Instant> {
  static void to_json(json& stored, fastdrain::Instant value) { stored = value.time_since_epoch(); }
  static void from_json(const json& stored, fastdrain::Instant& value) {
    value = fastdrain::Instant(stored.get<fastdrain::Duration>());
  }
};

template <>
struct adl_serializer<fastdrain::Bytes> {
  static void to_json(json& stored, fastdrain::Bytes value) { stored = value.count; }
  static void from_json(const json& stored, fastdrain::Bytes& value) { stored.get_to(value.count); }
};

template <>
struct adl_serializer<fastdrain::BytesPerSecond> {
  static void to_json(json& stored, fastdrain::BytesPerSecond rate) { stored = rate.value; }
  static void from_json(const json& stored, fastdrain::BytesPerSecond& rate) {
    stored.get_to(rate.value);
  }
};

template <typename Value>
struct adl_serializer<std::optional<Value>> {
  static void to_json(json& stored, const std::optional<Value>& value) {
    stored = value ? json(*value) : json();
  }
  static void from_json(const json& stored, std::optional<Value>& value) {
    value = stored.is_null() ? std::nullopt : std::optional(stored.get<Value>());
  }
};

}  // namespace nlohmann

// A member that a dump lacks keeps its default, so that a later controller opens an earlier dump.
#define FASTDRAIN_MEMBERS NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT

#define FASTDRAIN_BY_NAME(Enum, names)                                              \
  void to_json(nlohmann::json& stored, Enum value) { stored = (names)(value); }     \
  void from_json(const nlohmann::json& stored, std::type_identity_t<Enum>& value) { \
    value = named(stored, names);                                                   \
  }

namespace fastdrain::hint {
FASTDRAIN_MEMBERS(Status, capacity, fill, queued, drain_rate, congested)
}  // namespace fastdrain::hint

namespace fastdrain::policy {
namespace {

template <typename Enum, size_t N>
Enum named(const nlohmann::json& stored, const Names<Enum, N>& names) {
  const auto value = names.parse(stored.get<std::string>());
  if (!value) throw std::invalid_argument(to_text(stored) + " is not " + names.choices());
  return *value;
}

}  // namespace

FASTDRAIN_BY_NAME(Policy, kPolicyNames)
FASTDRAIN_BY_NAME(Profile, kProfileNames)
FASTDRAIN_BY_NAME(Waiting, kWaitingNames)
FASTDRAIN_BY_NAME(Law, kLawNames)
FASTDRAIN_BY_NAME(Rung, kRungNames)
FASTDRAIN_BY_NAME(Reason, kReasonNames)

FASTDRAIN_MEMBERS(Settings, policy, latency_target, floor)
FASTDRAIN_MEMBERS(Latencies, count, sum, log_sum)
FASTDRAIN_MEMBERS(FlushSample, issued, done, written_before, had_work)
FASTDRAIN_MEMBERS(Metering, metered, passed, largest_step, backlogged, lump)
FASTDRAIN_MEMBERS(Observation, now, written, writes, write_time, pacer, flush_pending_since, report,
                  waiting, write_cache, seeks, streams, commits, reads)
FASTDRAIN_MEMBERS(Pace, rate, step, window, skips_wbt)
FASTDRAIN_MEMBERS(Decision, profile, pace, flush, next_look)

FASTDRAIN_MEMBERS(History, samples)
FASTDRAIN_MEMBERS(Sample, latency, bytes, span)
FASTDRAIN_MEMBERS(Totals, span, written, paced, waits, writes, flushes)
FASTDRAIN_MEMBERS(Sampler, seen, last_metered, last_flush, unsampled, flushes, idle_flushes,
                  flushes_are_free, write_latency, write_baseline, chunk)
FASTDRAIN_MEMBERS(BufferState, reported, capacity, fill, queued, drain_rate, congested)
FASTDRAIN_MEMBERS(BufferGauge, state, light_writes, time_saturated, slow_ticks, was_empty)
FASTDRAIN_MEMBERS(Supervisor, rung, reason, unpaced, rounds_since_probe, complaint, complaints,
                  round, previous, above, alone, harmless, moved)
FASTDRAIN_MEMBERS(SpeedProbe, rate, speed, best, saturated_steps, quickest, step, active, sent)
FASTDRAIN_MEMBERS(FlushLaw, drain, peak, shown, probed, to_probe, queue, clear, late, intended,
                  owed)
FASTDRAIN_MEMBERS(QueueLaw, saturated, trial_time, trial, cruise_begins, late)
FASTDRAIN_MEMBERS(SeekLaw, speed, busy)
FASTDRAIN_MEMBERS(StandingQueue, busy, granted, stands)
FASTDRAIN_MEMBERS(CgroupLaw, rate, has_fallen, growth, period, flushed, queue, in_force)
FASTDRAIN_MEMBERS(Controller, drive, gauge, supervisor, probe, law, flush, queue, seek, cgroup,
                  time_paced, flood_began, last_traffic)

}  // namespace fastdrain::policy

namespace fastdrain::recorder {

FASTDRAIN_MEMBERS(Step, settings, seen, flushes, decision)

// Step by step, since a tree of all would take the daemon ten times the memory of the text.
std::string dump_text(const Recording& recording) {
  std::string text = R"({"version": 1, "release": ")" FASTDRAIN_VERSION R"(", "segments": [)";
  for (const auto& [drive, segments] : recording) {
    for (const Segment& segment : segments) {
      text += fmt::format("{}\n{{\"drive\": {}, \"start\": {}, \"steps\": [",
                          text.ends_with('[') ? "" : ",", drive, to_text(segment.start));
      for (const Step& step : segment.steps)
        text.append(text.ends_with('[') ? "\n" : ",\n").append(to_text(step));
      text += "]}";
    }
  }
  return text + "]}\n";
}

Dump load_dump(const std::string& path) {
  const auto refusal = [&](const std::string& cause) {
    return std::runtime_error(path + " is not from 'fastdrainctl dump', or is damaged: " + cause);
  };
  try {
    const nlohmann::json stored = load_versioned(path, 1);
    Dump dump{stored.at("release"), {}};
    for (const auto& segment : stored.at("segments").get_ref<const nlohmann::json::array_t&>()) {
      dump.drives[segment.at("drive")].push_back({segment.at("start").get<policy::Controller>(),
                                                  segment.at("steps").get<std::vector<Step>>()});
    }
    return dump;
  } catch (const nlohmann::json::exception& error) {
    throw refusal(fault_in_words(error));
  } catch (const std::invalid_argument& error) {
    throw refusal(error.what());
  }
}

}  // namespace fastdrain::recorder
