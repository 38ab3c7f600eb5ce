// The part of a profile that other programs use. docs/lab/profiler.md has the whole format.
#pragma once

#include "fastdrain/json_files.h"
#include "fastdrain/units.h"

namespace fastdrain::profile {

inline constexpr int kFormatVersion = 1;

// In the units that the names give, as in the file. 0 stands for none.
struct Features {
  double read_latency_us = 0;
  double buffered_read_latency_us = 0;  // of a block that was just written
  double loaded_read_latency_us = 0;    // while the buffer drains
  double write_latency_us = 0;          // into the buffer
  double flush_latency_us = 0;          // the mean, and the 10th and 90th percentiles
  double flush_latency_p10_us = 0;
  double flush_latency_p90_us = 0;
  double flush_latency_full_us = 0;  // the median once the cache is full
  double buffer_bytes = 0;
  double buffer_rate = 0;      // this and the other rates in bytes a second
  double buffer_flush_us = 0;  // of a full buffer
  double slc_bytes = 0;
  double slc_searched_bytes = 0;  // a cache this large would not have shown
  double burst_write_rate = 0;
  double sustained_write_rate = 0;
  double read_rate = 0;
  double sequential_read_iops = 0;
  double random_read_iops = 0;
  double sequential_write_iops = 0;
  double random_write_iops = 0;
};

struct Feature {
  const char* key;
  double Features::*member;
  const char* title;
};

inline constexpr std::array<Feature, 20> kFeatures{{
    {"read_latency_us", &Features::read_latency_us, "Read latency"},
    {"buffered_read_latency_us", &Features::buffered_read_latency_us, nullptr},
    {"loaded_read_latency_us", &Features::loaded_read_latency_us, nullptr},
    {"write_latency_us", &Features::write_latency_us, "Write latency"},
    {"flush_latency_us", &Features::flush_latency_us, "Flush latency"},
    {"flush_latency_p10_us", &Features::flush_latency_p10_us, nullptr},
    {"flush_latency_p90_us", &Features::flush_latency_p90_us, nullptr},
    {"flush_latency_full_us", &Features::flush_latency_full_us, nullptr},
    {"buffer_bytes", &Features::buffer_bytes, "Write buffer"},
    {"buffer_rate", &Features::buffer_rate, nullptr},
    {"buffer_flush_us", &Features::buffer_flush_us, nullptr},
    {"slc_bytes", &Features::slc_bytes, "SLC cache"},
    {"slc_searched_bytes", &Features::slc_searched_bytes, nullptr},
    {"burst_write_rate", &Features::burst_write_rate, "Burst write rate"},
    {"sustained_write_rate", &Features::sustained_write_rate, "Sustained write rate"},
    {"read_rate", &Features::read_rate, "Read rate"},
    {"sequential_read_iops", &Features::sequential_read_iops, "Sequential read IOPS"},
    {"random_read_iops", &Features::random_read_iops, "Random read IOPS"},
    {"sequential_write_iops", &Features::sequential_write_iops, "Sequential write IOPS"},
    {"random_write_iops", &Features::random_write_iops, "Random write IOPS"},
}};

// Throws std::out_of_range for what no drive could give.
inline double bounded(const nlohmann::json& object, const char* key, double least, double most) {
  const auto value = value_at<double>(object, key);
  if (value >= least && value <= most) return value;
  throw std::out_of_range(
      fmt::format("{} is {}, and must be from {} to {}", key, value, least, most));
}

inline void to_json(nlohmann::json& object, const Features& features) {
  for (const Feature& each : kFeatures) object[each.key] = features.*each.member;
}

inline void from_json(const nlohmann::json& object, Features& features) {
  for (const Feature& each : kFeatures) {
    const bool needed = std::string_view(each.key).ends_with("_rate");
    features.*each.member = bounded(object, each.key, needed ? 1 : 0, 1e15);
  }
}

// Calls `read` with the file's contents, and blames the file for what is amiss in them.
template <typename Read>
auto read_profile(const std::string& path, Read read) {
  const auto damaged = [&](const std::exception& error) {
    return std::runtime_error(
        fmt::format("{} is not a profile: {}; 'fastdrain-profile run' writes one", path,
                    fault_in_words(error)));
  };
  try {
    return read(load_versioned(path, kFormatVersion));
  } catch (const nlohmann::json::exception& error) {
    throw damaged(error);
  } catch (const std::out_of_range& error) {
    throw damaged(error);
  }
}

}  // namespace fastdrain::profile
