#include "bench/trace/input/plausibility.h"

#include "bench/trace/input/readings.h"

namespace fastdrain::trace {
namespace {

using Transfers = std::span<const Request>;

// Fewer requests than this have no rate to speak of.
constexpr size_t kEnoughForRates = 16;

std::string lasting(Duration time) {
  return time < 1ms  ? fmt::format("{:g} us", to_seconds(time) * 1e6)
         : time < 1s ? fmt::format("{:.3g} ms", to_milliseconds(time))
                     : fmt::format("{:.1f} s", to_seconds(time));
}

Duration median_of(std::vector<Duration> times) {
  std::ranges::nth_element(times, times.begin() + std::ssize(times) / 2);
  return times[times.size() / 2];
}

std::string confirm_or_change(const Evidence& evidence, const UnitChoice& units) {
  const std::string option = evidence.option_for(units);
  return option.empty() ? "" : " " + option + " confirms that, or takes another unit.";
}

std::string in_words(const UnitChoice& units) {
  std::string text;
  for (const auto& [quantity, unit] : units) {
    text += fmt::format("{}{}s in {}", text.empty() ? "" : " and ", kQuantityNames(quantity),
                        unit_name(quantity, unit));
  }
  return text;
}

void check_places(const Evidence& evidence, Transfers transfers, Verdict& verdict) {
  const auto doubt = doubt_of_places(transfers, evidence.events, evidence.traits);
  if (!doubt) return;
  const auto& [oddity, usual, other, other_is_taken] = *doubt;
  std::string text = fmt::format("With {}, {}.", in_words(usual), oddity);
  const auto option = [&](const UnitChoice& units) { return evidence.option_for(units); };
  if (other_is_taken) {
    verdict.corrected.insert(other.begin(), other.end());
    text += fmt::format(" So it is read with {}. {} confirms that, and {} keeps the first reading.",
                        in_words(other), option(other), option(usual));
  } else if (!other.empty()) {
    text += fmt::format(" It is read so all the same, which {} confirms. For {}, give {}.",
                        option(usual), in_words(other), option(other));
  } else {
    text += " It is read so all the same." + confirm_or_change(evidence, usual);
  }
  verdict.doubts.push_back(text);
}

// The unit in which the times would be dates of this century, if there is one.
std::optional<int64_t> unit_of_dates(Duration first, Duration span, int64_t unit) {
  constexpr double kYear2001 = 1e9;
  constexpr double kYear2039 = 2.2e9;
  for (const int64_t other : {unit, 1'000L, 1'000'000L, 1'000'000'000L}) {
    const double seconds =
        to_seconds(first) * static_cast<double>(other) / static_cast<double>(unit);
    // A clock that began near the trace's start may pass through such values too.
    const bool far_from_zero = other == unit || (other > unit && span < first / 1000);
    if (seconds >= kYear2001 && seconds < kYear2039 && far_from_zero) return other;
  }
  return std::nullopt;
}

void check_times(const Evidence& evidence, Transfers transfers, Verdict& verdict) {
  // The formats that leave the unit open are of drives and volumes between these speeds.
  constexpr Duration kShortestMeanGap = 2us;
  constexpr Duration kLongestMeanGap = 2s;
  const auto [unit, basis] = evidence.traits[Quantity::kTime];
  if (basis < Basis::kImplied) return;
  const auto [first, last] = std::ranges::minmax(transfers, {}, &Request::time);
  const Duration span = last.time - first.time;
  const UnitChoice usual{{Quantity::kTime, unit}};
  if (const auto dated = unit_of_dates(first.time, span, unit)) {
    if (*dated == unit) return;
    const UnitChoice other{{Quantity::kTime, *dated}};
    const bool taken = evidence.traits.counts_from_1970 && basis == Basis::kAssumed;
    if (taken) verdict.corrected[Quantity::kTime] = *dated;
    verdict.doubts.push_back(fmt::format("Its times look like {} since 1970. It is read with {}.{}",
                                         unit_name(Quantity::kTime, *dated),
                                         in_words(taken ? other : usual),
                                         confirm_or_change(evidence, taken ? other : usual)));
    return;
  }
  const Duration gap = span / std::ssize(transfers);
  if (transfers.size() < kEnoughForRates || span == 0s) return;
  if (gap >= kShortestMeanGap && gap <= kLongestMeanGap) return;
  verdict.doubts.push_back(fmt::format(
      "With {}, a request comes every {}, which is unusual. It is read so all the same.{}",
      in_words(usual), lasting(gap), confirm_or_change(evidence, usual)));
}

void check_latencies(const Evidence& evidence, Transfers transfers, Verdict& verdict) {
  const auto [unit, basis] = evidence.traits[Quantity::kLatency];
  if (basis < Basis::kImplied) return;
  std::vector<Duration> latencies;
  for (const Request& request : transfers.first(std::min<size_t>(transfers.size(), 4096))) {
    if (request.latency > 0s) latencies.push_back(request.latency);
  }
  if (latencies.size() < 3) return;
  // No drive is faster, and the kernel gives up on one that is much slower.
  const Duration median = median_of(latencies);
  if (median >= 1us && median <= 10s) return;
  verdict.doubts.push_back(fmt::format(
      "With latencies in {}, half the requests take {} or {}. It is read so all the same.{}",
      unit_name(Quantity::kLatency, unit), lasting(median), median < 1us ? "less" : "more",
      confirm_or_change(evidence, {{Quantity::kLatency, unit}})));
}

// The period, if nearly all reads, and nearly all writes, come that long after the one before.
std::optional<Duration> period_of(Transfers transfers) {
  constexpr Duration kShortestPeriod = 5ms;  // below it, a coarse clock looks the same
  std::vector<Duration> gaps;
  std::array<std::optional<Duration>, 2> before;
  for (const Request& request : transfers) {
    const auto last = std::exchange(before.at(static_cast<size_t>(request.op)), request.time);
    if (last) gaps.push_back(request.time - *last);
  }
  // A log's first row comes one period after its start.
  if (gaps.size() == 1) gaps.push_back(transfers.front().time);
  if (gaps.empty()) return std::nullopt;
  const Duration period = median_of(gaps);
  const auto on_time = std::ranges::count_if(
      gaps, [&](Duration gap) { return std::chrono::abs(gap - period) <= period / 50 + 1ms; });
  const bool even = period >= kShortestPeriod && on_time * 5 >= std::ssize(gaps) * 4;
  return even ? std::optional(period) : std::nullopt;
}

// Averages have no offsets. Generated traces are often evenly spaced too, but have them.
void check_for_averages(const Evidence& evidence, Transfers transfers, Verdict& verdict) {
  const auto placed = [](const Request& request) { return request.offset > Bytes{}; };
  if (evidence.format_was_given || std::ranges::any_of(transfers, placed)) return;
  const auto period = period_of(transfers);
  if (!period) return;
  const std::string& format = evidence.traits.format;
  verdict.doubts.push_back(fmt::format(
      "Its rows come every {}, so they may be averages and not requests. Each is counted as one "
      "request, and the counts and bytes would then be far too low. {}If they are requests, "
      "--format {} confirms it.",
      lasting(*period), format == "fio-log" ? "Run fio without log_avg_msec. " : "", format));
}

void check_for_empty_requests(const Evidence& evidence, Transfers transfers, Verdict& verdict) {
  const auto empty = std::ranges::count(transfers, Bytes{}, &Request::size);
  if (evidence.traits[Quantity::kSize].basis != Basis::kAssumed || empty < 2 ||
      empty * 4 < std::ssize(transfers))
    return;
  verdict.doubts.push_back(fmt::format(
      "In the format {}, {} of its first {} requests have a size of 0. If its columns are in "
      "another order, name them with --columns.",
      evidence.traits.format, empty, transfers.size()));
}

// Without remap events, nothing ties a request on a volume to its copy on the device below.
void check_for_stacks(const Evidence& evidence, Transfers transfers, Verdict& verdict) {
  if (std::ranges::count(evidence.events, true,
                         [](const Request& event) { return event.event() == Event::kRemapTo; }) > 0)
    return;
  const auto major_of = [&](const Request& request) {
    const std::string& name = evidence.targets[request.target].name;
    return std::string_view(name).substr(0, name.find(':'));
  };
  int64_t echoes = 0;
  std::optional<uint32_t> volume;
  for (size_t i = 1; i < transfers.size(); ++i) {
    const Request& upper = transfers[i - 1];
    const Request& lower = transfers[i];
    if (upper.target == lower.target || upper.size != lower.size || upper.op != lower.op ||
        lower.time - upper.time > 1ms || major_of(upper) == major_of(lower))
      continue;
    // md's number, and those that the device mapper usually gets.
    constexpr std::array kVolumeMajors{"9", "252", "253", "254"};
    if (std::ranges::count(kVolumeMajors, major_of(upper)) == 0) continue;
    ++echoes;
    volume = upper.target;
  }
  if (!volume || echoes * 4 < std::ssize(transfers)) return;
  verdict.doubts.push_back(fmt::format(
      "Requests to {0} seem to come again on a device below it, and then count twice. --only {0} "
      "keeps one device, and a trace with block_bio_remap needs no choice.",
      evidence.targets[*volume].name));
}

}  // namespace

Verdict judge_plausibility(const Evidence& evidence) {
  // Enough to tell, and little beside the time that reading takes.
  constexpr size_t kMostJudged = 16384;
  const Traits& traits = evidence.traits;
  std::vector<Request> transfers;
  transfers.reserve(std::min(kMostJudged, evidence.events.size()));
  for (const Request& event : evidence.events) {
    if (event.event() == Event::kRequest && event.moves_data()) transfers.push_back(event);
    if (transfers.size() == kMostJudged) break;
  }
  Verdict verdict;
  if (transfers.empty()) return verdict;
  // A file can be read in any size and at any offset, but not one that is addressed in sectors.
  const bool on_a_drive = traits.level == Level::kBlock;
  if (on_a_drive || traits[Quantity::kOffset].unit == kSector.count)
    check_places(evidence, transfers, verdict);
  if (traits.timed) check_times(evidence, transfers, verdict);
  if (!on_a_drive) return verdict;
  check_latencies(evidence, transfers, verdict);
  if (traits.timed) check_for_averages(evidence, transfers, verdict);
  check_for_empty_requests(evidence, transfers, verdict);
  if (traits.has_completions) check_for_stacks(evidence, transfers, verdict);
  return verdict;
}

}  // namespace fastdrain::trace
