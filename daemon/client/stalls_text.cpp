#include "daemon/client/stalls_text.h"

#include <fmt/chrono.h>

#include <nlohmann/json.hpp>

#include "fastdrain/units.h"

namespace fastdrain::ctl {
namespace {

using nlohmann::json;
using Phrases = std::map<std::string, std::string>;

const Phrases kCauses{{"background", "writeback, as the cache passed its background threshold"},
                      {"periodic", "writeback of data that had been in the cache for its time"},
                      {"sync", "writeback, as somebody ran sync"},
                      {"reclaim", "writeback, as memory was short"},
                      {"fsync", "writeback, as the writer called fsync"},
                      {"other", "writeback"},
                      {"direct", "writes with O_DIRECT"},
                      {"read", "reads"},
                      {"discard", "discards or Write Zeroes"},
                      {"online-discard", "discards of the blocks of deleted files"},
                      {"raid-sync", "the md array's own reads and writes"},
                      {"swap", "pages that went to swap, or came back"},
                      {"unknown", "writeback"}};

const Phrases kActions{{"observed", "only watched (policy observe)"},
                       {"switched", "only switched the dirty ratios (policy switch)"},
                       {"paced", "was pacing the drive"},
                       {"paced-late", "began to pace only during the wait"},
                       {"yielded", "had stopped pacing, as that helped nobody"},
                       {"out-of-reach", "could not limit it"},
                       {"not-held", "held none of it back"},
                       {"none", "was not pacing the drive"}};

// A later daemon may have more words.
std::string phrase(const Phrases& phrases, const std::string& word) {
  return phrases.contains(word) ? phrases.at(word) : word;
}

std::string party(const json& stall, const std::string& role) {
  if (!stall.contains(role + "_name")) return "another user's process";
  std::string text = stall.value(role + "_name", "");
  if (text.empty()) text = "a program";
  if (const int pid = stall.value(role + "_pid", 0); pid != 0) text += fmt::format(" ({})", pid);
  const std::string container = stall.value(role + "_container", "");
  const std::string unit = stall.value(role + "_unit", "");
  const std::string cgroup = stall.value(role + "_cgroup", "");
  const std::string home = !container.empty() ? container : !unit.empty() ? unit : cgroup;
  if (home.size() > 1) text += " in " + home;
  const std::string file = stall.value(role + "_file", "");
  return file.empty() ? text : text + "  " + file;
}

// Such as "9 slow commits and 1 slow read".
std::string slow_waits(const json& stall) {
  std::string text;
  for (const std::string kind : {"commit", "read"}) {
    const int64_t count = stall.value(kind + "s", int64_t{0});
    if (count == 0) continue;
    text += fmt::format("{}{} slow {}{}", text.empty() ? "" : " and ", count, kind,
                        count == 1 ? "" : "s");
  }
  return text;
}

std::string stall_text(const json& stall) {
  const auto time = [&](const char* key) { return 1us * stall.at(key).get<int64_t>(); };
  std::string text =
      fmt::format("{:%F %T}  {}: {} in {:.1f} s, the longest {}\n  waited     {}\n",
                  fmt::localtime(static_cast<std::time_t>(time("began_usec") / 1s)),
                  stall.value("device", ""), slow_waits(stall), to_seconds(time("usec")),
                  to_string(time("longest_usec")), party(stall, "victim"));
  if (const Bytes flooded{stall.at("flood_bytes")}; flooded > Bytes{}) {
    text += fmt::format("  flooded    {}, {}\n  with       {}\n", party(stall, "flood"),
                        to_string(flooded), phrase(kCauses, stall.at("cause")));
  } else {
    text +=
        "  flooded    unknown: nobody clearly had the drive's time, so it may have been slow "
        "itself\n";
  }
  const BytesPerSecond rate{stall.at("drain_rate")};
  const bool has_rate = stall.at("action") == "paced" && rate.value > 0;
  text += fmt::format("  FastDrain  {}{}\n", phrase(kActions, stall.at("action")),
                      has_rate ? " at " + to_string(rate) : "");
  const std::string remedy = stall.value("remedy", "");
  return remedy.empty() ? text : text + fmt::format("  to limit   {}\n", remedy);
}

}  // namespace

std::string stalls_text(const json& stalls) {
  std::string text;
  for (const json& stall : stalls) text += (text.empty() ? "" : "\n") + stall_text(stall);
  return text.empty() ? "No stalls since the daemon started.\n" : text;
}

}  // namespace fastdrain::ctl
