#include "daemon/pacers/cgroup_pacer.h"

#include "daemon/policy/lumps.h"

namespace fastdrain {
namespace {

// A cgroup with less than this has nothing to flood with at the moment.
constexpr Bytes kActiveBacklog = 1_MiB;
// More than commits write between two looks.
constexpr Bytes kFlow = 64_KiB;
constexpr double kRepayingShare = 1.0 / 32;

}  // namespace

// I/O is charged to the nearest cgroup that has the controller. The root cannot be limited.
std::string CgroupPacer::limitable_ancestor(std::string cgroup) const {
  while (cgroup.size() > 1 && !controls_.files.exists(kCgroupRoot + cgroup + "/io.max")) {
    cgroup.resize(cgroup.rfind('/'));
  }
  return cgroup.size() > 1 ? cgroup : "";
}

Bytes CgroupPacer::measure_backlog(const std::string& cgroup) {
  const std::string statistics = controls_.files.text(kCgroupRoot + cgroup + "/memory.stat");
  const Bytes writeback{number_after(statistics, "\nfile_writeback")};
  holds_data_ |= writeback >= kActiveBacklog;
  return writeback + Bytes{number_after(statistics, "\nfile_dirty")};
}

void CgroupPacer::take_census(const policy::Census& census) {
  std::set<std::string> bulk;
  std::set<std::string> sheltered;
  out_of_reach_ = false;
  holds_data_ = census.has_direct_flood();
  for (const auto& [tid, thread] : census.threads()) {
    const std::string& path = controls_.names.path(thread.latest.cgroup);
    if (path.empty()) continue;
    const bool floods = thread.role == policy::Role::kBulk;
    out_of_reach_ |= floods && thread.latest.ownerless;
    if (floods && !thread.latest.ownerless) bulk.insert(path);
    // Its dirty pages would pass for a backlog that a limit holds.
    if (floods && thread.latest.ownerless)
      std::erase_if(backlogs_, [&](const auto& entry) { return is_within(path, entry.first); });
    // A limit on writes does a reader no harm, and a shell's every command begins as one.
    const bool writes = thread.latest.pinned || thread.syncs > 0 || thread.written > 0;
    if (thread.role == policy::Role::kProtected && writes) sheltered.insert(path);
  }
  const auto shelters = [&](const std::string& cgroup) {
    return std::ranges::any_of(sheltered,
                               [&](const auto& path) { return is_within(path, cgroup); });
  };

  // A backlog can outlast its writer by minutes, and must stay limited until it is gone.
  for (auto& [cgroup, bytes] : backlogs_) bytes = measure_backlog(cgroup);
  auto before = std::exchange(backlogs_, {});
  for (const auto& [cgroup, bytes] : before) {
    if (bytes >= kActiveBacklog && !shelters(cgroup)) backlogs_[cgroup] = bytes;
  }
  for (const std::string& path : bulk) {
    std::string cgroup = limitable_ancestor(path);
    // A scope ends with its command, and leaves its backlog under a limit that nobody can change.
    const std::string slice = limitable_ancestor(cgroup.substr(0, cgroup.rfind('/')));
    if (cgroup.ends_with(".scope") && !slice.empty() && !shelters(slice)) cgroup = slice;
    if (cgroup.empty() || shelters(cgroup)) {
      out_of_reach_ = true;
    } else {
      backlogs_[cgroup] = before[cgroup];
    }
  }
  // Or it would take two shares, and get one.
  std::erase_if(backlogs_, [all = backlogs_](const auto& entry) {
    return std::ranges::any_of(all, [&](const auto& other) {
      return other.first != entry.first && is_within(entry.first, other.first);
    });
  });
}

policy::Metering CgroupPacer::collect(Bytes written, BytesPerSecond drain_rate) {
  sent_ = written;
  return policy::lumpy_metering(written, drain_rate, in_force(), holds_data_);
}

void CgroupPacer::apply(const std::optional<policy::Pace>& pace, Instant now) {
  if (!pace) return set_limits({});
  const BytesPerSecond rate = pace->rate;
  // The first write to io.max after a pause grants a whole slice in advance. Paying that back
  // keeps a flood's second lump from following on the heels of its first.
  if (sent_ >= kFlow && now - std::exchange(last_flow_, now) > 2 * policy::lump(rate))
    repaid_ = now + policy::kSlice;
  const BytesPerSecond granted = now < repaid_ ? rate * kRepayingShare : rate;

  auto sharers = std::ranges::count_if(
      backlogs_, [](const auto& entry) { return entry.second >= kActiveBacklog; });
  if (sharers == 0) sharers = std::ssize(backlogs_);  // O_DIRECT writers have no backlog
  std::map<std::string, BytesPerSecond> limits;
  for (const auto& [cgroup, bytes] : backlogs_)
    limits[cgroup] = granted * (1 / static_cast<double>(sharers));

  // Each write to io.max starts a new slice and carries the old one's balance over. While data
  // flows, that smooths the slices out. While none does it would save up a flood, so the slice is
  // left to expire, and the balance with it.
  const auto cgroup_of = [](const auto& entry) { return entry.first; };
  if (now - last_flow_ < policy::lump(rate) + policy::kSlice / 2 ||
      !std::ranges::equal(limits, limits_, {}, cgroup_of, cgroup_of)) {
    set_limits(limits);
  }
}

void CgroupPacer::set_limits(const std::map<std::string, BytesPerSecond>& limits) {
  if (limits.empty() && limits_.empty()) return;
  limits_ = limits;
  try {
    if (!limits_.empty() && !controls_.guard.started()) controls_.guard.beat();
    controls_.limits.set(device_, limits_);
    trouble_.clear();
  } catch (const std::system_error& error) {
    trouble_ = fmt::format("cannot limit cgroups: {}", error.what());
    notice_.set(trouble_);
  }
}

}  // namespace fastdrain
