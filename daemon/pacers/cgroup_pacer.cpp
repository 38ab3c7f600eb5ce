#include "daemon/pacers/cgroup_pacer.h"

#include "daemon/sysfs/units.h"

namespace fastdrain {
namespace {

// A cgroup with less than this has nothing to flood with at the moment.
constexpr Bytes kActiveBacklog = 1_MiB;
// More than commits write between two looks.
constexpr Bytes kFlow = 64_KiB;
// Each write of a limit on requests loses the fraction of one. So it is written after a few, and
// after a different number each time, so that the loss is a half on average.
constexpr int kLeastRequestsPerWrite = 4;
constexpr int kRequestCounts = 4;
constexpr Duration kLeastSpacing = 15ms;
constexpr Duration kWritebackCheck = policy::kSlice / 2;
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
  if (largest_request_ == Bytes{}) return;
  const std::string io = controls_.io_stat(cgroup, device_);
  writer.requests.update(Bytes{number_after(io, "wbytes=")}, number_after(io, "wios="),
                         largest_request_, writeback);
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
  for (auto& [cgroup, writer] : writers_) measure(cgroup, writer);
  auto before = std::exchange(writers_, {});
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
      if (!before.contains(cgroup)) measure(cgroup, before[cgroup]);
      writers_[cgroup] = before[cgroup];
    }
  }
  drop_nested_writers();
  // A backlog can outlast its writer by minutes, and must stay limited until it is gone.
  // That of a removed cgroup passes to its parent, whose count also takes in its other children.
  for (const auto& [cgroup, writer] : before) {
    Bytes own = writer.backlog;
    for (const auto& [chosen, other] : writers_) {
      if (is_within(chosen, cgroup)) own -= other.backlog;
    }
    if (own >= kActiveBacklog && !contains_any(cgroup, sheltered)) writers_[cgroup] = writer;
  }
  drop_nested_writers();
}

// Or one would take two shares, and get one.
void CgroupPacer::drop_nested_writers() {
  std::erase_if(writers_, [all = writers_](const auto& entry) {
    return std::ranges::any_of(all, [&](const auto& other) {
      return other.first != entry.first && is_within(entry.first, other.first);
    });
  });
}

bool CgroupPacer::limits_requests(const Writer& writer) const {
  return largest_request_ > Bytes{} && writer.requests.share() >= kLeastMeanRequest;
}

policy::Metering CgroupPacer::collect(Bytes written, BytesPerSecond drain_rate) {
  sent_ = written;
  const bool fine = !writers_.empty() && std::ranges::all_of(writers_, [this](const auto& entry) {
    return limits_requests(entry.second);
  });
  return policy::lumpy_metering(written, drain_rate, in_force(), holds_data_,
                                fine ? largest_request_ : policy::kLargestBio);
}

// The parts of several bios take turns under a limit on requests, and a disk would seek for each.
// A fast drive needs that limit too, since with large folios one bio can be hundreds of MiB.
void CgroupPacer::choose_request_size(BytesPerSecond rate) {
  const bool counts_requests = !writers_.empty() && !seeks_;
  wants_small_requests_ = counts_requests && rate < kFastDrive * (wants_small_requests_ ? 2 : 1);
  // Nothing may be changed that no guard would restore.
  if (wants_small_requests_ && !controls_.guard.started()) controls_.guard.beat();
  request_size_.want_small(wants_small_requests_);
  Bytes size = wants_small_requests_ ? request_size_.small_size()
               : counts_requests     ? request_size_.largest()
                                     : Bytes{};
  if (size >= policy::kLargestBio) size = {};
  if (std::exchange(largest_request_, size) == size) return;
  for (auto& [cgroup, writer] : writers_) writer.requests = {};
}

// Under the low first limit a large bio waits for seconds, and only its cgroup shows that.
void CgroupPacer::notice_writeback(Instant now) {
  if (holds_data_ || now - last_flow_ < kWritebackCheck || now - checked_ < kWritebackCheck) return;
  checked_ = now;
  for (auto& [cgroup, writer] : writers_) {
    if (writer.backlog >= kActiveBacklog) measure(cgroup, writer);
  }
}

void CgroupPacer::apply(const std::optional<policy::Pace>& pace, Instant now) {
  if (!pace) return release();
  paces_ = true;
  const BytesPerSecond rate = pace->rate;
  if (sent_ >= kFlow) last_flow_ = now;
  notice_writeback(now);
  // Under the low first limit, a large bio would take several slices to show.
  const bool flows =
      !writers_.empty() && (holds_data_ || now - last_flow_ < 2 * policy::lump(rate));
  const int requests = kLeastRequestsPerWrite + writes_;
  const Duration spacing =
      std::clamp(largest_request_ * requests / rate, kLeastSpacing, policy::kSlice / 2);
  limit_.count(now, rate, sent_);
  const bool due = limit_.follow(now, rate, flows, spacing);
  if (due) writes_ = (writes_ + 1) % kRequestCounts;
  trouble_.clear();
  noting_trouble([&] {
    choose_request_size(rate);
    share_limit(due, rate);
  });
}

void CgroupPacer::share_limit(bool anew, BytesPerSecond rate) {
  auto sharers = std::ranges::count_if(
      writers_, [](const auto& entry) { return entry.second.backlog >= kActiveBacklog; });
  if (sharers == 0) sharers = std::ssize(writers_);  // O_DIRECT writers have no backlog
  const Bytes mean_count{largest_request_.count *
                         (2 * kLeastRequestsPerWrite + kRequestCounts - 1) / 2};
  const double lost_requests =
      0.5 / to_seconds(std::clamp(mean_count / rate, kLeastSpacing, policy::kSlice / 2));
  std::map<std::string, uint64_t> bytes;
  std::map<std::string, uint64_t> requests;
  limited_.clear();
  for (const auto& [cgroup, writer] : writers_) {
    const BytesPerSecond share = limit_.limit() * (1 / static_cast<double>(sharers));
    limited_.insert(cgroup);
    if (limits_requests(writer)) {
      requests[cgroup] = std::llround(
          share.value / largest_request_.real() / writer.requests.share() + lost_requests);
    } else {
      bytes[cgroup] = share.u64();
    }
  }
  controls_.set(device_, LimitKey::kWriteRequests, requests, anew);
  controls_.set(device_, LimitKey::kWriteBytes, bytes, anew);
}

bool CgroupPacer::limit_reads_and_discards(const policy::ReadConditions& seen) {
  seeks_ = seen.seeks;
  if (paces_) noting_trouble([&] { readers_.update(seen); });
  // A backlog may begin to flow at any moment, and would crawl until the next look.
  const bool waits = holds_data_ || std::ranges::any_of(writers_, [](const auto& entry) {
                       return entry.second.backlog >= kActiveBacklog;
                     });
  return paces_ && (readers_.any() || (waits && !writers_.empty()));
}

void CgroupPacer::release() {
  if (!std::exchange(paces_, false)) return;
  limited_.clear();
  request_size_.want_small(wants_small_requests_ = false);
  largest_request_ = {};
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
