#include "daemon/pacers/cgroup_pacer.h"

#include "daemon/sysfs/units.h"

namespace fastdrain {
namespace {

// A cgroup with less than this has nothing to flood with at the moment.
constexpr Bytes kActiveBacklog = 1_MiB;
// More than commits write between two looks.
constexpr Bytes kFlow = 64_KiB;
constexpr double kRepayingShare = 1.0 / 32;
// Small requests cost CPU time, and are worth it only where the largest bio takes a quarter of a
// slice. Once chosen they stay up to twice this rate, since each change empties the drive's queue.
constexpr BytesPerSecond kFastDrive = policy::kLargestBio / (policy::kSlice / 4);
// Of the largest request. A cgroup with smaller ones has small bios, which a limit on bytes suits.
constexpr double kLeastMeanRequest = 0.75;

}  // namespace

void CgroupPacer::measure(const std::string& cgroup, Writer& writer) {
  const std::string memory = controls_.files.text(kCgroupRoot + cgroup + "/memory.stat");
  const Bytes writeback{number_after(memory, "\nfile_writeback")};
  holds_data_ |= writeback >= kActiveBacklog;
  writer.backlog = writeback + Bytes{number_after(memory, "\nfile_dirty")};
  if (small_request_ == Bytes{}) {
    writer.requests = {};
    return;
  }
  const std::string io = controls_.io_stat(cgroup, device_);
  writer.requests.update(Bytes{number_after(io, "wbytes=")}, number_after(io, "wios="),
                         small_request_);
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
      std::erase_if(writers_, [&](const auto& entry) { return is_within(path, entry.first); });
    // A limit on writes does a reader no harm, and a shell's every command begins as one.
    const bool writes = thread.latest.pinned || thread.syncs > 0 || thread.written > 0;
    if (thread.role == policy::Role::kProtected && writes) sheltered.insert(path);
  }
  choose_writers(bulk, sheltered);
  std::set<std::string> chosen;
  for (const auto& [cgroup, writer] : writers_) chosen.insert(cgroup);
  readers_.take_census(census, chosen);
}

void CgroupPacer::choose_writers(const std::set<std::string>& bulk,
                                 const std::set<std::string>& sheltered) {
  // A backlog can outlast its writer by minutes, and must stay limited until it is gone.
  for (auto& [cgroup, writer] : writers_) measure(cgroup, writer);
  auto before = std::exchange(writers_, {});
  for (const auto& [cgroup, writer] : before) {
    if (writer.backlog >= kActiveBacklog && !contains_any(cgroup, sheltered))
      writers_[cgroup] = writer;
  }
  for (const std::string& path : bulk) {
    std::string cgroup = controls_.limitable_ancestor(path);
    // A scope ends with its command, and leaves its backlog under a limit that nobody can change.
    // A container's lasts, and its slice is full of others.
    const std::string slice = controls_.limitable_ancestor(cgroup.substr(0, cgroup.rfind('/')));
    const bool is_command = cgroup.ends_with(".scope") && container_of(cgroup).empty();
    if (is_command && !slice.empty() && !contains_any(slice, sheltered)) cgroup = slice;
    if (cgroup.empty() || contains_any(cgroup, sheltered)) {
      out_of_reach_ = true;
    } else {
      writers_[cgroup] = before[cgroup];
    }
  }
  // Or it would take two shares, and get one.
  std::erase_if(writers_, [all = writers_](const auto& entry) {
    return std::ranges::any_of(all, [&](const auto& other) {
      return other.first != entry.first && is_within(entry.first, other.first);
    });
  });
}

bool CgroupPacer::limits_requests(const Writer& writer) const {
  return small_request_ > Bytes{} && writer.requests.share() >= kLeastMeanRequest;
}

policy::Metering CgroupPacer::collect(Bytes written, BytesPerSecond drain_rate) {
  sent_ = written;
  const bool fine = !writers_.empty() && std::ranges::all_of(writers_, [this](const auto& entry) {
    return limits_requests(entry.second);
  });
  return policy::lumpy_metering(written, drain_rate, in_force(), holds_data_,
                                fine ? small_request_ : policy::kLargestBio);
}

// The parts of several bios take turns under a limit on requests, and a disk would seek for each.
void CgroupPacer::choose_request_size(BytesPerSecond rate) {
  wants_small_requests_ =
      !writers_.empty() && !seeks_ && rate < kFastDrive * (wants_small_requests_ ? 2 : 1);
  // Nothing may be changed that no guard would restore.
  if (wants_small_requests_ && !controls_.guard.started()) controls_.guard.beat();
  request_size_.want_small(wants_small_requests_);
  small_request_ = request_size_.small_size();
}

void CgroupPacer::apply(const std::optional<policy::Pace>& pace, Instant now) {
  if (!pace) return release();
  paces_ = true;
  const BytesPerSecond rate = pace->rate;
  // The first write to io.max after a pause grants a whole slice in advance. Paying that back
  // keeps a flood's second lump from following on the heels of its first.
  if (sent_ >= kFlow && now - std::exchange(last_flow_, now) > 2 * policy::lump(rate))
    repaid_ = now + policy::kSlice;
  auto sharers = std::ranges::count_if(
      writers_, [](const auto& entry) { return entry.second.backlog >= kActiveBacklog; });
  if (sharers == 0) sharers = std::ssize(writers_);  // O_DIRECT writers have no backlog

  trouble_.clear();
  noting_trouble([&] {
    choose_request_size(rate);
    std::map<std::string, uint64_t> bytes;
    std::map<std::string, uint64_t> requests;
    limited_.clear();
    for (const auto& [cgroup, writer] : writers_) {
      const BytesPerSecond share = rate * (1 / static_cast<double>(sharers));
      limited_.insert(cgroup);
      if (limits_requests(writer)) {
        // The kernel grants whole requests for each slice, and drops the fraction.
        const double each_slice =
            (share * policy::kSlice) / small_request_ / writer.requests.share();
        requests[cgroup] = std::max(std::llround(each_slice), 1LL) * (1s / policy::kSlice);
      } else {
        bytes[cgroup] = (share * (now < repaid_ ? kRepayingShare : 1)).u64();
      }
    }
    // Each write to io.max starts a new slice and carries the old one's balance over. While bytes
    // flow, that smooths the slices out. While none do it would save up a flood, so the slice is
    // left to expire, and the balance with it. Of requests, each write would lose a fraction.
    const bool flows = now - last_flow_ < policy::lump(rate) + policy::kSlice / 2;
    controls_.set(device_, LimitKey::kWriteRequests, requests, false);
    controls_.set(device_, LimitKey::kWriteBytes, bytes, flows);
  });
}

bool CgroupPacer::limit_reads_and_discards(const policy::ReadConditions& seen) {
  seeks_ = seen.seeks;
  if (paces_) noting_trouble([&] { readers_.update(seen); });
  return paces_ && readers_.any();
}

void CgroupPacer::release() {
  if (!std::exchange(paces_, false)) return;
  limited_.clear();
  request_size_.want_small(wants_small_requests_ = false);
  small_request_ = {};
  noting_trouble([this] {
    for (const LimitKey key : {LimitKey::kWriteBytes, LimitKey::kWriteRequests})
      controls_.set(device_, key, {}, false);
    readers_.release();
  });
}

void CgroupPacer::noting_trouble(const std::function<void()>& set_limits) {
  try {
    set_limits();
  } catch (const std::system_error& error) {
    trouble_ = fmt::format("cannot limit cgroups: {}", error.what());
    notice_.set(trouble_);
  }
}

}  // namespace fastdrain
