// What sets the runs of a sweep apart, for the tables and charts that show them.
#pragma once

#include <nlohmann/json.hpp>
#include <span>

namespace fastdrain::simulate {

using Runs = std::span<const nlohmann::json>;

// Keys of a run, and their titles.
inline constexpr std::array<std::pair<const char*, const char*>, 8> kSettings{
    {{"load", "Load"},
     {"locality", "Locality"},
     {"drive", "Drive"},
     {"fill", "Fill"},
     {"firmware", "Firmware"},
     {"collection", "GC"},
     {"slc_policy", "SLC policy"},
     {"seed", "Seed"}}};
inline constexpr std::array<std::pair<const char*, const char*>, 7> kBreakdown{
    {{"slc_write", "SLC"},
     {"main_write", "Main"},
     {"slc_to_main", "SLC to main"},
     {"main_to_main", "Main to main"},
     {"slc_to_slc", "SLC to SLC"},
     {"wear_levelling", "Wear"},
     {"read", "Reads"}}};

std::string setting_text(const nlohmann::json& run, const std::string& key);
bool varies(Runs runs, const char* key);
// What sets a run apart from the others, leaving out `except`.
std::string label(Runs runs, const nlohmann::json& run, std::string_view except = {});
// Blank for what is no number.
std::string cell(const nlohmann::json& value);
// Write throughput over that of the run which differs only in having no SLC cache. Null without
// one.
nlohmann::json gain_from_cache(Runs runs, const nlohmann::json& run);

}  // namespace fastdrain::simulate
