#include "daemon/kernel/io_limits.h"

#include <sstream>

#include "daemon/runtime/paths.h"
#include "daemon/sysfs/names.h"

namespace fastdrain {
namespace {

constexpr uint64_t kNoLimit = UINT64_MAX;
// Our limits change many times a second, too often to journal. They end in these digits instead,
// which tells them from a value that somebody else has set since.
constexpr uint64_t kMarkModulus = 10'000;
constexpr uint64_t kMark = 4'217;

bool is_ours(uint64_t limit) { return limit % kMarkModulus == kMark; }

std::string io_max(const std::string& cgroup) { return kCgroupRoot + cgroup + "/io.max"; }

uint64_t read_limit(const KernelFiles& files, const std::string& device,
                    const std::string& cgroup) {
  std::istringstream lines(files.text(io_max(cgroup)));
  for (std::string line; std::getline(lines, line);) {
    const size_t at = line.find("wbps=");
    if (!line.starts_with(device + " ") || at == std::string::npos) continue;
    const uint64_t limit = std::strtoull(line.c_str() + at + 5, nullptr, 10);
    return limit == 0 ? kNoLimit : limit;
  }
  return kNoLimit;
}

void write_limit(const KernelFiles& files, const std::string& device, const std::string& cgroup,
                 uint64_t limit) {
  try {
    write_attribute(
        files.path(io_max(cgroup)),
        fmt::format("{} wbps={}", device, limit == kNoLimit ? "max" : std::to_string(limit)));
  } catch (const std::system_error&) {
    // A cgroup that has gone took its limit with it.
    if (files.exists(io_max(cgroup))) throw;
  }
}

void restore(const KernelFiles& files, const std::string& device, const std::string& cgroup,
             uint64_t original) {
  try {
    if (is_ours(read_limit(files, device, cgroup))) write_limit(files, device, cgroup, original);
  } catch (const std::system_error&) {
    // The drive has gone since. The other limits must come back all the same.
  }
}

}  // namespace

IoLimits::IoLimits(KernelFiles files) : files_(std::move(files)) { restore_from_journal(files_); }

void IoLimits::restore_from_journal(const KernelFiles& files) {
  std::istringstream journal(files.text(kLimitsJournalPath));
  std::string device;
  std::string cgroup;
  for (uint64_t original = 0; std::getline(journal >> device >> original >> std::ws, cgroup);) {
    restore(files, device, cgroup, original);
  }
}

void IoLimits::write_journal() const {
  std::string text;
  for (const auto& [key, original] : originals_)
    text += fmt::format("{} {} {}/\n", key.first, original, key.second);
  replace_file(files_.path(kLimitsJournalPath), text);
}

void IoLimits::set(const std::string& device, const std::map<std::string, BytesPerSecond>& limits) {
  const size_t dropped = std::erase_if(originals_, [&](const auto& entry) {
    const auto& [key, original] = entry;
    if (key.first != device || limits.contains(key.second)) return false;
    restore(files_, device, key.second, original);
    return true;
  });
  if (dropped > 0) write_journal();

  for (const auto& [cgroup, rate] : limits) {
    const uint64_t current = read_limit(files_, device, cgroup);
    const auto [entry, added] = originals_.try_emplace({device, cgroup}, current);
    if (added || (!is_ours(current) && current != entry->second)) {
      entry->second = current;
      write_journal();
    }
    const uint64_t ours = rate.u64() / kMarkModulus * kMarkModulus + kMark;
    write_limit(files_, device, cgroup, std::min(ours, entry->second));
  }
}

}  // namespace fastdrain
