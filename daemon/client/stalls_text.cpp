#include "daemon/client/stalls_text.h"

#include <fmt/chrono.h>

#include <nlohmann/json.hpp>

#include "fastdrain/units.h"

namespace fastdrain::ctl {
namespace {

using nlohmann::json;
using Phrases = std::map<std::string, std::string>;

const Phrases kCauses{{"background", "as the cache passed its background threshold"},
                      {"periodic", "as it had been in the cache for its time"},
                      {"sync", "as somebody ran sync"},
                      {"reclaim", "as memory was short"},
                      {"fsync", "as the writer synced it"},
                      {"direct", "at once, with O_DIRECT"},
                      {"other", "as its file system asked for that"},
                      {"unknown", "for a reason that was not seen"}};

const Phrases kActions{{"observed", "only watched (policy observe)"},
                       {"switched", "only switched the dirty ratios (policy switch)"},
                       {"paced", "was pacing the drive"},
                       {"paced-late", "began to pace only then, as nobody had waited before"},
                       {"yielded", "had stopped pacing, as that helped nobody"},
                       {"out-of-reach", "could not limit the writer; see 'fastdrainctl doctor'"},
                       {"none", "was not pacing, as it saw nobody who waits"}};

// A later daemon may have more words.
std::string phrase(const Phrases& phrases, const std::string& word) {
  return phrases.contains(word) ? phrases.at(word) : word;
}

std::string party(const json& stall, const std::string& role) {
  if (!stall.contains(role + "_name")) return "another user's process";
  std::string text =
      fmt::format("{} ({})", stall.value(role + "_name", ""), stall.value(role + "_pid", 0));
  const std::string container = stall.value(role + "_container", "");
  const std::string unit = stall.value(role + "_unit", "");
  const std::string cgroup = stall.value(role + "_cgroup", "");
  const std::string home = !container.empty() ? container : !unit.empty() ? unit : cgroup;
  if (home.size() > 1) text += " in " + home;
  const std::string file = stall.value(role + "_file", "");
  return file.empty() ? text : text + "  " + file;
}

std::string stall_text(const json& stall) {
  const auto time = [&](const char* key) { return 1us * stall.at(key).get<int64_t>(); };
  const int64_t commits = stall.at("commits");
  std::string text = fmt::format(
      "{:%F %T}  {}: {} slow commit{} in {:.1f} s, the longest {}\n  waited     {}\n",
      fmt::localtime(static_cast<std::time_t>(time("began_usec") / 1s)), stall.value("device", ""),
      commits, commits == 1 ? "" : "s", to_seconds(time("usec")), to_string(time("longest_usec")),
      party(stall, "victim"));
  if (const Bytes flooded{stall.at("flood_bytes")}; flooded > Bytes{}) {
    text += fmt::format("  flooded    {}, {}\n  went out   {}\n", party(stall, "flood"),
                        to_string(flooded), phrase(kCauses, stall.at("cause")));
  } else {
    text += "  flooded    no process; the drive itself was slow, or the kernel was writing\n";
  }
  const BytesPerSecond rate{stall.at("drain_rate")};
  return text + fmt::format("  FastDrain  {}{}\n", phrase(kActions, stall.at("action")),
                            stall.at("action") == "paced" ? " at " + to_string(rate) : "");
}

}  // namespace

std::string stalls_text(const json& stalls) {
  std::string text;
  for (const json& stall : stalls) text += (text.empty() ? "" : "\n") + stall_text(stall);
  return text.empty() ? "No stalls since the daemon started.\n" : text;
}

}  // namespace fastdrain::ctl
