#include "bench/profile/method/features.h"

#include <numeric>

#include "fastdrain/percentile.h"

namespace fastdrain::profile {
namespace {

constexpr Bytes kPiece = 128_KiB;
constexpr int kStreamDepth = 8;
constexpr int kIopsDepth = 64;
constexpr int kLatencySamples = 96;
constexpr int kLoadedRounds = 8;
// Less than any SLC cache gains, and more than noise should.
constexpr double kSlcGain = 1.3;
// A drop in speed after this much is no buffer's, so the first write may end soon after it.
constexpr Bytes kBeyondAnyBuffer = 4_GiB;
constexpr Duration kLongestDrain = 10s;
// For a drive to fold what little was written before, and to finish what it was doing.
constexpr Duration kFirstRest = 5s;
constexpr Duration kSettling = 1s;
// The second write is this many times shorter than the first, at least.
constexpr int kSecondShare = 2;

double microseconds(Duration time) { return 1e6 * to_seconds(time); }

// When each piece of a sequential write was accepted, in seconds. Entry 0 is the start.
class Curve {
 public:
  template <typename Enough>
  Curve(Target& target, Bytes start, Bytes most, Enough enough) {
    const Instant began = target.now();
    Bytes sent;
    size_t next_look = 64;
    const auto next = [&]() -> std::optional<Transfer> {
      const bool look = end() >= next_look;
      if (look) next_look += next_look / 16;
      if (sent + kPiece > most || (look && enough(*this))) return std::nullopt;
      return Transfer{true, start + std::exchange(sent, sent + kPiece), kPiece};
    };
    target.stream(kStreamDepth, next, [&] { times_.push_back(to_seconds(target.now() - began)); });
  }

  [[nodiscard]] size_t end() const { return times_.size() - 1; }
  [[nodiscard]] double seconds(size_t at) const { return times_[at]; }
  static double bytes(size_t at) { return kPiece.real() * static_cast<double>(at); }
  // By least squares, since merged pieces complete together and make steps.
  [[nodiscard]] double rate(size_t from, size_t to) const {
    double squares = 0;
    double products = 0;
    for (size_t at = from; at <= to; ++at) {
      const double off_centre = bytes(at) - bytes(from + to) / 2;
      squares += off_centre * off_centre;
      products += off_centre * (times_[at] - times_[from]);
    }
    return products > 0 ? squares / products : bytes(end()) / times_.back();
  }
  [[nodiscard]] size_t at_share_of_time(double share) const {
    const auto found = std::ranges::lower_bound(times_, share * times_.back());
    return std::min<size_t>(found - times_.begin(), end() - 1);
  }

  // Where the curve is furthest above a straight line to its end, from `head_start` at time 0.
  [[nodiscard]] size_t knee(double head_start) const {
    const double slope = (bytes(end()) - head_start) / times_.back();
    size_t best = 1;
    for (size_t at = 1; at < end(); ++at) {
      if (bytes(at - best) > slope * (times_[at] - times_[best])) best = at;
    }
    return best;
  }

  // By how many bytes its second half is ahead of `rate`, at the tops of the steps.
  [[nodiscard]] double head_start(double rate) const {
    std::vector<double> leads;
    for (size_t at = at_share_of_time(0.5); at <= end(); ++at)
      leads.push_back(bytes(at) - rate * times_[at]);
    const auto top = leads.begin() + std::ssize(leads) * 9 / 10;
    std::ranges::nth_element(leads, top);
    return std::max(*top, 0.0);
  }

 private:
  std::vector<double> times_{0};
};

// These come first, while the cache has room, as it has on a drive that is not being flooded.
void measure_commits(Target& target, Features& found) {
  const Transfer block{true, {}, kBlock};
  target.time_of(block);
  target.flush();
  std::vector<Duration> writes;
  std::vector<Duration> reads;
  std::vector<Duration> flushes;
  while (std::ssize(flushes) < kLatencySamples) {
    writes.push_back(target.time_of(block));
    flushes.push_back(target.time_of_flush());
  }
  while (std::ssize(reads) < kLatencySamples / 4) {
    target.time_of(block);
    reads.push_back(target.time_of({false, {}, kBlock}));
    target.flush();
  }
  found.buffered_read_latency_us = microseconds(percentile(reads, 0.5));
  found.write_latency_us = microseconds(percentile(writes, 0.5));
  found.flush_latency_us =
      microseconds(std::reduce(flushes.begin(), flushes.end())) / kLatencySamples;
  found.flush_latency_p10_us = microseconds(percentile(flushes, 0.1));
  found.flush_latency_p90_us = microseconds(percentile(flushes, 0.9));
}

// Reads keep the drive from taking the wait for idleness, in which it would empty its cache.
void wait_without_idling(Target& target, Duration wait) {
  for (const Instant until = target.now() + std::min(wait, kLongestDrain); target.now() < until;) {
    target.time_of({false, {}, kBlock});
    target.sleep(50ms);
  }
}

void find_cache(const Curve& first, Features& found) {
  const size_t knee = first.knee(found.buffer_bytes);
  const double cached = Curve::bytes(knee) - found.buffer_bytes;
  const double before = cached / first.seconds(knee);
  const double after = first.rate(knee + (first.end() - knee) / 8, first.end());
  const double all = Curve::bytes(first.end());
  // Less might be the error in the buffer's size, or one hiccup at either end.
  const bool large = cached > std::max(found.buffer_bytes / 2, all / 100);
  const bool lasting = Curve::bytes(first.end() - knee) > all / 50;
  found.slc_searched_bytes = all;
  found.burst_write_rate = found.sustained_write_rate;
  if (!large || !lasting || before < kSlcGain * after) return;
  found.slc_bytes = cached;
  found.burst_write_rate = before;
  found.sustained_write_rate = after;
}

Bytes measure_writes(Target& target, Bytes file, Bytes test_size, Features& found) {
  const Curve first(target, {}, file, [&](const Curve& curve) {
    const size_t knee = curve.knee(0);
    return Curve::bytes(knee) >
               std::max(kBeyondAnyBuffer, Patterns::least_file(test_size)).real() &&
           curve.end() > knee + knee / 4 &&
           curve.rate(0, knee) > 1.5 * curve.rate(knee, curve.end());
  });
  const Duration flush = target.time_of_flush();
  const double sustained = first.rate(first.at_share_of_time(0.5), first.end());
  const Bytes written = kPiece * static_cast<int64_t>(first.end());
  // A buffer that is safe from power loss ignores the flush.
  wait_without_idling(target, from_seconds(1.2 * first.head_start(sustained) / sustained) - flush);

  const Curve second(target, Patterns::read_part(written, test_size), written / kSecondShare,
                     [&](const Curve& curve) {
                       const size_t half = curve.at_share_of_time(0.5);
                       const double early = curve.rate(curve.at_share_of_time(0.25), half);
                       const double late = curve.rate(half, curve.end());
                       return curve.seconds(curve.end()) > 1 &&
                              curve.end() - half > 16 * size_t{kStreamDepth} &&
                              late < kSlcGain * sustained && std::abs(early / late - 1) < 0.05;
                     });
  target.flush();
  found.buffer_flush_us = microseconds(flush);
  found.buffer_bytes = second.head_start(second.rate(second.at_share_of_time(0.5), second.end()));
  // A drive that folds makes some room while it rests. If it obeys a flush, that gives the truth.
  const double flushed = sustained * to_seconds(flush);
  if (flushed > found.buffer_bytes / 8) found.buffer_bytes = std::min(found.buffer_bytes, flushed);
  const auto half_full = static_cast<size_t>(found.buffer_bytes / 2 / kPiece.real());
  found.buffer_rate = second.rate(0, std::clamp<size_t>(half_full, kStreamDepth, second.end()));
  found.sustained_write_rate = sustained;
  find_cache(first, found);
  return written;
}

// A few reads after each of several writes, or the buffer would be empty before the last.
void measure_loaded_reads(Target& target, Patterns& patterns, Features& found) {
  std::vector<Duration> reads;
  for (int round = 0; round < kLoadedRounds; ++round) {
    target.time_of(patterns.next(kSequentialWrite, 1_MiB));
    for (int i = 0; i < 2; ++i) reads.push_back(target.time_of(patterns.next(kRandomRead, kBlock)));
  }
  target.flush();
  found.loaded_read_latency_us = microseconds(percentile(reads, 0.5));
}

void measure_the_rest(Target& target, Patterns& patterns, Features& found) {
  const auto per_second = [&](Pattern pattern, Bytes request, int depth) {
    // Reads cost no wear, and are over so soon that filling the queue would count.
    const int tests = pattern >= kSequentialWrite ? 1 : request > kBlock ? 16 : 2;
    return 1 / to_seconds(patterns.time_per_request(pattern, request, depth, tests));
  };
  std::vector<Duration> reads(kLatencySamples * 4);
  for (Duration& time : reads) time = target.time_of(patterns.next(kRandomRead, kBlock));
  found.read_latency_us = microseconds(percentile(reads, 0.5));
  found.read_rate = kPiece.real() * per_second(kSequentialRead, kPiece, kIopsDepth / 2);
  found.sequential_read_iops = per_second(kSequentialRead, kBlock, kIopsDepth);
  found.random_read_iops = per_second(kRandomRead, kBlock, kIopsDepth);
  std::vector<Duration> flushes(kLatencySamples / 4);
  for (Duration& time : flushes) {
    target.time_of(patterns.next(kSequentialWrite, kBlock));
    time = target.time_of_flush();
  }
  found.flush_latency_full_us = microseconds(percentile(flushes, 0.5));
  // So short a test can fit in a buffer that ignores the flush.
  const double most = found.sustained_write_rate / kBlock.real();
  found.sequential_write_iops = std::min(per_second(kSequentialWrite, kBlock, kIopsDepth), most);
  found.random_write_iops = std::min(per_second(kRandomWrite, kBlock, kIopsDepth), most);
}

}  // namespace

Survey survey(Target& target, Bytes file, Bytes test_size) {
  Features found;
  measure_commits(target, found);
  target.sleep(kFirstRest);
  const Bytes written = measure_writes(target, file, test_size, found);
  Patterns patterns(target, written, test_size, 0);
  wait_without_idling(target, kSettling);
  measure_the_rest(target, patterns, found);
  measure_loaded_reads(target, patterns, found);
  return {found, written};
}

Bytes most_written_by_survey(Bytes file, Bytes test_size) {
  return kBlock * kLatencySamples * 2 + 1_MiB * kLoadedRounds + file + file / kSecondShare +
         test_size * 2;
}

void fill(Target& target, Bytes file) {
  const Curve unused(target, {}, file, [](const Curve&) { return false; });
  target.flush();
}

}  // namespace fastdrain::profile
