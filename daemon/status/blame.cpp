#include "daemon/status/blame.h"

#include <cstring>
#include <map>

namespace fastdrain::stalls {
namespace {

// A drive can be this much slower than at its best, as past the end of an SLC cache.
constexpr double kLeastOfBest = 1.0 / 32;
// No drive is held up by less than this.
constexpr BytesPerSecond kLeastLoad = 2_MBps;
constexpr Bytes kLeastSent = 256_KiB;
// Beside discards that stop the drive, nothing else gets this much of its best.
constexpr double kUnhinderedOfBest = 1.0 / 4;
// Flash reads several times faster than it writes.
constexpr double kWriteWeight = 4;
// Of a kind's cost. So one of two or three equal floods is still named.
constexpr double kLeastShare = 0.3;
// Drives store their buffer within this time, with or without a flush.
constexpr Duration kLongestBuffered = 2s;
// The module lets go of what it has held for this long.
constexpr Duration kLongestHeld = 1s;

struct Suspect {
  fastdrain_traffic traffic;
  Work work;
  double cost = 0;
  double of_best = 0;
};

// When the flush before `time` was issued. All that was written earlier is on the medium.
Instant previous_flush(const WorkRecord& record, Instant time) {
  for (int64_t period = period_at(time); start_of(period) > time - kLongestBuffered; --period) {
    const Work flushes = record.between(FASTDRAIN_FLUSHES, start_of(period), start_of(period + 1));
    if (flushes.queued < time) return flushes.queued;
  }
  return time - kLongestBuffered;
}

std::optional<Suspect> suspect(const Evidence& evidence, fastdrain_traffic traffic, Instant began,
                               Instant ended) {
  const WorkRecord& record = evidence.record;
  const Duration wait = ended - began;
  Work work = record.between(traffic, began, ended);
  const Duration flushing = record.between(FASTDRAIN_FLUSHES, began, ended).busy;
  if (traffic == FASTDRAIN_WRITES && 2 * flushing >= wait) {
    work = record.between(traffic, previous_flush(record, began), ended);
  } else if (2 * (work.busy + (traffic == FASTDRAIN_WRITES ? flushing : 0s)) < wait) {
    return std::nullopt;
  }
  if (traffic == FASTDRAIN_DISCARDS) return Suspect{traffic, work};
  const BytesPerSecond load{record.cost(work) / to_seconds(wait)};
  const double of_best = load / std::max(evidence.totals.best(traffic), load);
  if (load < kLeastLoad || of_best < kLeastOfBest) return std::nullopt;
  return Suspect{traffic, work, record.cost(work), of_best};
}

std::optional<Suspect> main_suspect(const Evidence& evidence, Instant began, Instant ended) {
  const auto reads = suspect(evidence, FASTDRAIN_READS, began, ended);
  const auto writes = suspect(evidence, FASTDRAIN_WRITES, began, ended);
  const auto discards = suspect(evidence, FASTDRAIN_DISCARDS, began, ended);
  const auto& data =
      !reads || (writes && writes->cost * kWriteWeight >= reads->cost) ? writes : reads;
  return discards && (!data || data->of_best < kUnhinderedOfBest) ? discards : data;
}

// BPF keeps only the low bits of a period's number.
Instant end_of_period(const fastdrain_sender_key& key, Instant near) {
  const auto ahead = static_cast<int32_t>(key.period - static_cast<uint32_t>(period_at(near)));
  return start_of(period_at(near) + ahead + 1);
}

bool may_have_been_queued(const Evidence& evidence, const Suspect& suspect, const Submissions& sent,
                          Instant ended) {
  Instant until = end_of_period(sent.key, ended);
  if (sent.key.traffic != suspect.traffic || until - kPeriod > ended) return false;
  if (sent.sender.held != 0) until += kLongestHeld;
  // A large bio becomes requests bit by bit, and no faster than the drive takes them.
  if (suspect.traffic != FASTDRAIN_DISCARDS) {
    until += Bytes::of(sent.sender.bytes) /
             std::max(evidence.totals.best(suspect.traffic), BytesPerSecond{100e6});
  }
  return until > suspect.work.queued;
}

Cause cause_of(const fastdrain_sender_key& key) {
  if (key.route == FASTDRAIN_SWAP) return Cause::kSwap;
  if (key.route == FASTDRAIN_WRITEBACK) return Cause::kOther;
  if (key.traffic == FASTDRAIN_DISCARDS) return Cause::kDiscard;
  return key.traffic == FASTDRAIN_READS ? Cause::kRead : Cause::kDirect;
}

struct Share {
  Verdict verdict;
  double cost = 0;
};

// One for each program, and then one for each cgroup. A script's processes count as one by their
// name, and a process's threads by its id.
std::array<std::vector<Share>, 2> shares_of(const Evidence& evidence, const Suspect& suspect,
                                            Instant ended) {
  std::map<uint32_t, std::string> names{{0, ""}};
  std::array<std::map<std::tuple<std::string, uint64_t, uint32_t, Cause>, Share>, 2> groups;
  for (const Submissions& sent : evidence.submissions) {
    if (!may_have_been_queued(evidence, suspect, sent, ended)) continue;
    const fastdrain_sender& who = sent.sender;
    const Cause cause = cause_of(sent.key);
    const std::string& name =
        names.try_emplace(who.pid, who.name, strnlen(who.name, sizeof(who.name))).first->second;
    const auto add = [&](Share& share, const Party& party) {
      share.verdict = {cause, party, who.cgroup, share.verdict.sent + Bytes::of(who.bytes)};
      share.cost += evidence.record.cost(static_cast<double>(who.bytes), who.requests);
    };
    add(groups[0][{name, who.cgroup, who.uid, cause}], {name, who.pid, who.uid});
    add(groups[1][{"", who.cgroup, 0, cause}], {});
  }
  std::array<std::vector<Share>, 2> shares;
  for (size_t i = 0; i < shares.size(); ++i) {
    for (const auto& [key, share] : groups.at(i)) shares.at(i).push_back(share);
  }
  return shares;
}

}  // namespace

Verdict find_culprit(const Evidence& evidence, Instant began, Instant ended) {
  began = std::max(began, ended - kPeriod * (FASTDRAIN_PERIODS / 2));
  const auto suspect = main_suspect(evidence, began, ended);
  if (!suspect) return {};
  for (const std::vector<Share>& shares : shares_of(evidence, *suspect, ended)) {
    double total = 0;
    for (const Share& share : shares) total += share.cost;
    const auto largest = std::ranges::max_element(shares, {}, &Share::cost);
    if (largest != shares.end() && largest->verdict.sent >= kLeastSent &&
        largest->cost >= kLeastShare * std::max(total, suspect->cost)) {
      Verdict verdict = largest->verdict;
      if (verdict.cause == Cause::kSwap) verdict.party = Party{"swap"};
      return verdict;
    }
  }
  // No program sent it.
  const Bytes done{std::max<int64_t>(std::llround(suspect->work.bytes), 1)};
  if (suspect->traffic == FASTDRAIN_DISCARDS)
    return {Cause::kOnlineDiscard, Party{"online discard"}, 0, done};
  const std::string sync = evidence.raid_sync();
  return sync.empty() ? Verdict{} : Verdict{Cause::kRaidSync, Party{sync}, 0, done};
}

}  // namespace fastdrain::stalls
