#include "daemon/status/describe.h"

#include <fmt/core.h>

namespace fastdrain::stalls {
namespace {

void add_party(Report& report, const std::string& role, const Party& party) {
  report[role + "Name"] = printable(party.name);
  report[role + "Pid"] = uint64_t{party.pid};
  report[role + "File"] = printable(party.file);
  report[role + "Cgroup"] = printable(party.cgroup);
  report[role + "Unit"] = printable(unit_of(party.cgroup));
  report[role + "Container"] = printable(container_of(party.cgroup));
}

std::string party_text(const Party& party) {
  const std::string container = container_of(party.cgroup);
  const std::string home = container.empty() ? unit_of(party.cgroup) : container;
  if (party.name.empty()) return "a program in " + (home.empty() ? party.cgroup : home);
  if (party.pid == 0) return party.name;
  return fmt::format("{} ({}{}{}){}{}", party.name, party.pid, home.empty() ? "" : ", ", home,
                     party.file.empty() ? "" : " on ", party.file);
}

// The setting that limits what FastDrain did not pace, or empty.
std::string remedy_for(const Stall& stall) {
  if (stall.cause == Cause::kRaidSync && stall.flood) {
    const std::string& name = stall.flood->name;
    return fmt::format(
        "lower /sys/block/{}/md/sync_speed_max, or the sysctl dev.raid.speed_limit_max",
        name.substr(0, name.find(' ')));
  }
  if (stall.cause == Cause::kSwap)
    return "set MemorySwapMax= for the unit that is short of memory, or move swap to another drive";
  const Action action = stall.treatment.action;
  if (action != Action::kNotHeld && action != Action::kOutOfReach) return {};
  if (stall.cause == Cause::kOnlineDiscard)
    return "mount without the option 'discard', and run fstrim at a quiet hour";
  if (stall.cause == Cause::kDiscard) return "run it at a quiet hour, or load the module";
  if (stall.cause == Cause::kRead) return "set IOReadIOPSMax= or IOReadBandwidthMax= for its unit";
  return stall.flood ? "set IOWriteBandwidthMax= for its unit, or list that as 'bulk'" : "";
}

uint64_t in_microseconds(Duration time) { return time / 1us; }

}  // namespace

std::vector<Report> describe(const std::vector<Stall>& stalls, uid_t reader) {
  const Duration since_1970 = std::chrono::system_clock::now().time_since_epoch();
  const Instant now = Clock::now();
  std::vector<Report> reports;
  for (const Stall& stall : stalls) {
    Report report{{"Device", printable(stall.device)},
                  {"BeganUSec", in_microseconds(since_1970 - (now - stall.began))},
                  {"USec", in_microseconds(stall.ended - stall.began)},
                  {"Commits", stall.commits},
                  {"Reads", stall.reads},
                  {"Remedy", printable(remedy_for(stall))},
                  {"LongestUSec", in_microseconds(stall.longest)},
                  {"FloodBytes", stall.flooded.u64()},
                  {"Cause", kCauseNames(stall.cause)},
                  {"Action", kActionNames(stall.treatment.action)},
                  {"DrainRate", stall.treatment.drain_rate.u64()}};
    const auto visible = [&](const Party& party) {
      const bool is_the_kernel = party.pid == 0 && party.cgroup.empty();
      return reader == 0 || is_the_kernel || (party.pid != 0 && party.uid == reader);
    };
    if (visible(stall.victim)) add_party(report, "Victim", stall.victim);
    if (stall.flood && visible(*stall.flood)) add_party(report, "Flood", *stall.flood);
    reports.push_back(std::move(report));
  }
  return reports;
}

std::string log_message(const Stall& stall) {
  const std::string remedy = remedy_for(stall);
  return printable(fmt::format(
      "stall on {}: {} waited up to {}; slow commits: {}; {}flood: {}; cause: {}; action: {}{}",
      stall.device, party_text(stall.victim), to_string(stall.longest), stall.commits,
      stall.reads > 0 ? fmt::format("slow reads: {}; ", stall.reads) : "",
      stall.flood ? party_text(*stall.flood) : "unknown", kCauseNames(stall.cause),
      kActionNames(stall.treatment.action), remedy.empty() ? "" : "; to limit it, " + remedy));
}

std::vector<std::string> journal_fields(const Stall& stall) {
  std::vector<std::string> fields{fmt::format("MESSAGE_ID={}", kStallMessageId)};
  const std::vector<Report> described = describe({stall}, 0);
  for (const auto& [name, value] : described.front()) {
    std::string key = snake_case(name);
    for (char& c : key) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
    const auto* number = std::get_if<uint64_t>(&value);
    const std::string text =
        number != nullptr ? std::to_string(*number) : std::get<std::string>(value);
    if (!text.empty()) fields.push_back(fmt::format("FASTDRAIN_{}={}", key, text));
  }
  return fields;
}

}  // namespace fastdrain::stalls
