#include "daemon/kernel/io_limits.h"

#include <sstream>

#include "daemon/runtime/paths.h"
#include "daemon/sysfs/names.h"

namespace fastdrain {
namespace {

constexpr uint64_t kNoLimit = UINT64_MAX;
// The kernel takes no lower one.
constexpr uint64_t kLeastLimit = 2;

std::string io_max(const std::string& cgroup) { return kCgroupRoot + cgroup + "/io.max"; }

uint64_t read_limit(const KernelFiles& files, const IoLimits::Place& place) {
  const std::string line = line_of_device(files.text(io_max(place.cgroup)), place.device);
  const int64_t limit = number_after(line, " " + kLimitKeyNames(place.key) + "=");
  return limit > 0 ? limit : kNoLimit;
}

void write_limit(const KernelFiles& files, const IoLimits::Place& place, uint64_t limit) {
  try {
    write_attribute(files.path(io_max(place.cgroup)),
                    fmt::format("{} {}={}", place.device, kLimitKeyNames(place.key),
                                limit == kNoLimit ? "max" : std::to_string(limit)));
  } catch (const std::system_error&) {
    // A cgroup that has gone took its limit with it.
    if (files.exists(io_max(place.cgroup))) throw;
  }
}

void restore(const KernelFiles& files, const IoLimits::Place& place,
             const IoLimits::Values& values) {
  try {
    if (values.is_ours(read_limit(files, place))) write_limit(files, place, values.original);
  } catch (const std::system_error&) {
    // The drive has gone since. The other limits must come back all the same.
  }
}

// Up to 0.2.0 a line was "DEVICE ORIGINAL CGROUP", and our limits were those that end in 4217.
void restore_marked(const KernelFiles& files, const std::string& device, std::istream& rest) {
  IoLimits::Place place{device, ""};
  uint64_t original = 0;
  if (!std::getline(rest >> original >> std::ws, place.cgroup)) return;
  const uint64_t limit = read_limit(files, place);
  if (limit % 10'000 == 4'217) restore(files, place, {original, limit, limit});
}

}  // namespace

IoLimits::IoLimits(KernelFiles files) : files_(std::move(files)) { restore_from_journal(files_); }

void IoLimits::restore_from_journal(const KernelFiles& files) {
  std::istringstream journal(files.text(kLimitsJournalPath));
  for (std::string first; journal >> first;) {
    const auto key = kLimitKeyNames.parse(first);
    if (!key) {
      restore_marked(files, first, journal);
      continue;
    }
    Place place{"", "", *key};
    Values values;
    journal >> place.device >> values.original >> values.previous >> values.latest >> std::ws;
    if (std::getline(journal, place.cgroup)) restore(files, place, values);
  }
}

void IoLimits::write_journal() const {
  std::string text;
  for (const auto& [place, values] : limits_) {
    text += fmt::format("{} {} {} {} {} {}/\n", kLimitKeyNames(place.key), place.device,
                        values.original, values.previous, values.latest, place.cgroup);
  }
  replace_file(files_.path(kLimitsJournalPath), text);
}

void IoLimits::set(const std::string& device, LimitKey key,
                   const std::map<std::string, uint64_t>& limits, bool anew) {
  const size_t dropped = std::erase_if(limits_, [&](const auto& entry) {
    const auto& [place, values] = entry;
    if (place.device != device || place.key != key || limits.contains(place.cgroup)) return false;
    restore(files_, place, values);
    return true;
  });
  if (dropped > 0) write_journal();

  for (const auto& [cgroup, wanted] : limits) {
    const Place place{device, cgroup, key};
    const uint64_t current = read_limit(files_, place);
    Values& values = limits_[place];
    // Anything but our latest value is the administrator's, also if it was set meanwhile.
    const bool theirs = current != values.latest;
    if (theirs) values.original = current;
    const uint64_t limit = std::min(std::max(wanted, kLeastLimit), values.original);
    if (theirs || limit != values.latest) {
      values = {values.original, current, limit};
      write_journal();
    }
    if (!anew && limit == current) continue;
    try {
      write_limit(files_, place, limit);
    } catch (const std::system_error&) {
      values.latest = current;
      throw;
    }
  }
}

void IoLimits::set(const std::string& device, const std::map<std::string, BytesPerSecond>& limits) {
  std::map<std::string, uint64_t> counts;
  for (const auto& [cgroup, rate] : limits) counts[cgroup] = rate.u64();
  set(device, LimitKey::kWriteBytes, counts, true);
}

}  // namespace fastdrain
