#include "bench/trace/input/readings.h"

#include <numeric>
#include <set>

#include "bench/trace/input/source.h"

namespace fastdrain::trace {
namespace {

constexpr int64_t kPageBytes = (4_KiB).count;
constexpr std::array<int64_t, 4> kPlaceUnits{1, kSector.count, (1_KiB).count, kPageBytes};
// So many points make a reading doubtful.
constexpr int kOdd = 3;
// With fewer requests, a pattern may be chance.
constexpr int64_t kEnoughForPatterns = 16;

struct Reading {
  int64_t offset;
  int64_t size;
  auto operator<=>(const Reading&) const = default;
};

// The numbers of one column as the file has them, without the zeros, which fit any unit.
class Counts {
 public:
  void add(int64_t count) {
    if (count <= 0) return;
    all_.push_back(count);
    ++by_trailing_zeros_.at(std::countr_zero(static_cast<uint64_t>(count)));
    most_ = std::max(most_, count);
  }
  [[nodiscard]] int64_t size() const { return std::ssize(all_); }
  [[nodiscard]] double most() const { return static_cast<double>(most_); }
  double median() {
    std::ranges::nth_element(all_, all_.begin() + size() / 2);
    return static_cast<double>(all_[all_.size() / 2]);
  }
  // How many, taken in `unit`, are no multiple of `step`, which is a power of two.
  [[nodiscard]] int64_t off_step(int64_t unit, int64_t step) const {
    const int zeros = std::countr_zero(static_cast<uint64_t>(step)) -
                      std::countr_zero(static_cast<uint64_t>(unit));
    return std::accumulate(by_trailing_zeros_.begin(),
                           by_trailing_zeros_.begin() + std::max(zeros, 0), int64_t{0});
  }
  [[nodiscard]] bool mostly_off_step(int64_t unit, int64_t step) const {
    return off_step(unit, step) * 2 > size();
  }
  // Bytes on a drive are all multiples of 512, and sectors hardly ever are.
  [[nodiscard]] bool look_like_bytes() const {
    return size() > 0 && off_step(1, kSector.count) == 0;
  }

 private:
  std::vector<int64_t> all_;
  std::array<int64_t, 64> by_trailing_zeros_{};
  int64_t most_ = 0;
};

struct Oddities {
  int points = 0;
  std::string worst{};
  bool implausible = false;  // by itself, whatever the other readings are
  bool impossible = false;   // on any drive

  void add(int more, const std::string& words) {
    points += more;
    if (worst.empty()) worst = words;
  }
  void add_implausible(int more, const std::string& words) {
    add(more, words);
    implausible = true;
  }
};

class Readings {
 public:
  Readings(std::span<const Request> transfers, std::span<const Request> events,
           const Traits& traits)
      : traits_(traits), usual_{traits[Quantity::kOffset].unit, traits[Quantity::kSize].unit} {
    for (const Request& request : transfers) {
      offsets_.add(request.offset.count / usual_.offset);
      sizes_.add(request.size.count / usual_.size);
    }
    if (sizes_.size() > 0) median_size_ = sizes_.median();
    Bytes largest;
    Bytes largest_discard;
    for (const Request& event : events) {
      Bytes& most = event.moves_data() ? largest : largest_discard;
      if (event.size > most) most = event.size;
    }
    nearest_to_limit_ = std::max(largest / kLargestBlockRequest, largest_discard / kLargestRequest);
    count_successors(transfers);
  }

  [[nodiscard]] std::optional<PlaceDoubt> doubt() const {
    if (sizes_.size() == 0) return std::nullopt;
    const Oddities usual = oddities_of(usual_);
    if (usual.points < kOdd) return std::nullopt;
    const auto other = likeliest_other(usual.points);
    if (!other) {
      const bool chosen = traits_[Quantity::kSize].basis == Basis::kChosen ||
                          traits_[Quantity::kOffset].basis == Basis::kChosen;
      if (!usual.impossible || chosen) return std::nullopt;
      return PlaceDoubt{usual.worst, units_of(usual_), {}, false};
    }
    const Basis basis = firmest_changed_by(*other);
    const bool clear = usual.implausible && is_clearly_better(*other, usual.points);
    const bool worth_a_note = basis >= Basis::kImplied
                                  ? usual.implausible || sizes_.size() >= kEnoughForPatterns
                                  : clear || usual.impossible;
    if (!worth_a_note) return std::nullopt;
    return PlaceDoubt{usual.worst, units_of(usual_), units_of(*other),
                      clear && basis == Basis::kAssumed};
  }

 private:
  // A request that begins where a recent one ended shows the ratio of the two units.
  void count_successors(std::span<const Request> transfers) {
    constexpr size_t kRecent = 4;
    for (size_t i = 1; i < transfers.size(); ++i) {
      for (size_t back = 1; back <= std::min(i, kRecent); ++back) {
        const Request& earlier = transfers[i - back];
        const Bytes step = transfers[i].offset - earlier.offset;
        if (earlier.target != transfers[i].target || !earlier.has_offset() ||
            earlier.size <= Bytes{} || step <= Bytes{})
          continue;
        const int step_zeros = std::countr_zero(step.u64());
        const int size_zeros = std::countr_zero(earlier.size.u64());
        if (step.u64() >> step_zeros != earlier.size.u64() >> size_zeros) continue;
        ++successors_[step_zeros - size_zeros];
        break;
      }
    }
  }

  [[nodiscard]] int64_t successors_in(Reading reading) const {
    const double stretch =
        (Bytes{reading.size} / Bytes{usual_.size}) / (Bytes{reading.offset} / Bytes{usual_.offset});
    const auto found = successors_.find(std::ilogb(stretch));
    return found == successors_.end() ? 0 : found->second;
  }

  // Whether another reading finds sequential runs that this one lacks.
  [[nodiscard]] bool misses_runs(Reading reading) const {
    int64_t most = 0;
    for (const Reading other : all_readings()) most = std::max(most, successors_in(other));
    return most > sizes_.size() / 50 && successors_in(reading) * 4 < most;
  }

  [[nodiscard]] std::vector<Reading> all_readings() const {
    const auto open = [&](Quantity quantity, int64_t usual, int64_t unit) {
      return unit == usual || traits_[quantity].basis >= Basis::kStated;
    };
    std::vector<Reading> all{usual_};
    const auto with_usual = [](int64_t usual) {
      std::set<int64_t> units(kPlaceUnits.begin(), kPlaceUnits.end());
      units.insert(usual);
      return units;
    };
    for (const int64_t offset : with_usual(usual_.offset)) {
      for (const int64_t size : with_usual(usual_.size)) {
        // Where a tool fixes the offsets, it prints sizes in bytes or sectors only.
        const bool offered = traits_[Quantity::kOffset].basis != Basis::kFixed ||
                             offsets_.size() == 0 || size <= kSector.count;
        if (Reading{offset, size} != usual_ && offered &&
            open(Quantity::kSize, usual_.size, size) &&
            open(Quantity::kOffset, usual_.offset, offset) &&
            (offsets_.size() > 0 || offset == usual_.offset))
          all.push_back({offset, size});
      }
    }
    return all;
  }

  // The most telling come first.
  void add_implausibilities(Reading reading, Oddities& found) const {
    constexpr Bytes kBeyondDrives = 1_GiB * 1024 * 256;
    const auto size = static_cast<double>(reading.size);
    const double median = median_size_ * size;
    if (median < kSector.real()) {
      found.add_implausible(kOdd, fmt::format("most requests are of {} bytes or less", median));
      found.impossible = true;
    }
    if (reading.size > 1 && sizes_.look_like_bytes())
      found.add_implausible(kOdd + 1, "every size is a multiple of 512 such units");
    if (offsets_.most() * static_cast<double>(reading.offset) > kBeyondDrives.real()) {
      found.add_implausible(kOdd + 1, "there are offsets beyond 256 TiB, the size of any drive");
      found.impossible = true;
    }
    if (sizes_.mostly_off_step(reading.size, kSector.count) ||
        offsets_.mostly_off_step(reading.offset, kSector.count))
      found.add_implausible(kOdd, "most requests are not of whole sectors");
    // Large requests are often aligned to their size.
    if (reading.offset > 1 && offsets_.look_like_bytes() && offsets_.size() >= 3 &&
        sizes_.off_step(reading.size, (256_KiB).count) > 0) {
      const char* words = "every offset is a multiple of 512 such units";
      offsets_.size() >= kEnoughForPatterns ? found.add_implausible(kOdd, words)
                                            : found.add(1, words);
    }
    if (nearest_to_limit_ * size / static_cast<double>(usual_.size) > 1 &&
        traits_.level == Level::kBlock)
      found.add_implausible(100, "a request is over the limit of 1 GiB");
    if (median > (4_MiB).real()) found.add_implausible(kOdd, "most requests are over 4 MiB");
  }

  // With both columns in KiB or in pages, sequential runs fit sectors as well. Alignment does not.
  void add_signs_of_larger_units(Oddities& found) const {
    constexpr int64_t kUnit = kSector.count;
    if (offsets_.size() < kEnoughForPatterns || traits_[Quantity::kOffset].basis == Basis::kFixed)
      return;
    if (offsets_.off_step(kUnit, kPageBytes / 2) == 0 &&
        offsets_.off_step(kUnit, kPageBytes) * 5 > offsets_.size())
      found.add(kOdd, "all requests are aligned to 2 KiB, but many not to a page");
    if (offsets_.mostly_off_step(kUnit, kPageBytes) && !sizes_.mostly_off_step(kUnit, kPageBytes) &&
        sizes_.off_step(kUnit, kPageBytes) * 10 > sizes_.size())
      found.add(2, "many requests are not of whole pages");
  }

  [[nodiscard]] Oddities oddities_of(Reading reading) const {
    Oddities found;
    add_implausibilities(reading, found);
    if (misses_runs(reading)) found.add(kOdd, "hardly a request begins where another ended");
    // Sizes in bytes that are whole sectors need no further support.
    const bool vouched_for = reading.size == 1 && usual_.size == 1 && sizes_.look_like_bytes();
    if (!vouched_for && sizes_.mostly_off_step(reading.size, kPageBytes))
      found.add(2, "most requests are not of whole pages");
    if (traits_[Quantity::kOffset].basis > Basis::kFixed &&
        offsets_.mostly_off_step(reading.offset, kPageBytes))
      found.add(1, "most requests begin within a page");
    if (reading.size == kSector.count && reading.offset == kSector.count)
      add_signs_of_larger_units(found);
    return found;
  }

  // Bytes and sectors are common. A file that counts both columns alike usually changes both.
  [[nodiscard]] int departure_of(Reading reading) const {
    const auto cost = [](int64_t from, int64_t to) {
      return from == to ? 0 : to <= kSector.count ? 2 : 4;
    };
    const int size = cost(usual_.size, reading.size);
    const int both = size + cost(usual_.offset, reading.offset);
    if (usual_.offset != usual_.size) return both;
    return reading.offset == reading.size ? size : both + 1;
  }

  [[nodiscard]] std::optional<Reading> likeliest_other(int usual_points) const {
    std::optional<Reading> best;
    int least = INT_MAX;
    for (const Reading reading : all_readings()) {
      const int points = oddities_of(reading).points;
      if (points + 2 > usual_points || points + departure_of(reading) >= least) continue;
      least = points + departure_of(reading);
      best = reading;
    }
    return best;
  }

  // Without offsets, the rows may be of files or objects, which have any size. And in blocks of
  // 4 KiB any number is well aligned, so the larger units need sequential runs to speak for them.
  [[nodiscard]] bool is_clearly_better(Reading other, int usual_points) const {
    const int points = oddities_of(other).points;
    const bool supported =
        std::max(other.offset, other.size) <= kSector.count || misses_runs(usual_);
    return offsets_.size() > 0 && supported && points <= 1 &&
           points + departure_of(other) < usual_points;
  }

  [[nodiscard]] Basis firmest_changed_by(Reading other) const {
    return std::min(
        other.offset != usual_.offset ? traits_[Quantity::kOffset].basis : Basis::kAssumed,
        other.size != usual_.size ? traits_[Quantity::kSize].basis : Basis::kAssumed);
  }

  // Those that are open to question.
  [[nodiscard]] UnitChoice units_of(Reading reading) const {
    UnitChoice units;
    if (offsets_.size() > 0 && traits_[Quantity::kOffset].basis >= Basis::kStated)
      units[Quantity::kOffset] = reading.offset;
    if (traits_[Quantity::kSize].basis >= Basis::kStated || units.empty())
      units[Quantity::kSize] = reading.size;
    return units;
  }

  const Traits& traits_;
  Reading usual_;
  Counts offsets_;
  Counts sizes_;
  double median_size_ = 0;
  double nearest_to_limit_ = 0;
  // In the usual reading: requests that begin 2^key times an earlier one's size after its start.
  std::map<int, int64_t> successors_;
};

}  // namespace

std::optional<PlaceDoubt> doubt_of_places(std::span<const Request> transfers,
                                          std::span<const Request> events, const Traits& traits) {
  return Readings(transfers, events, traits).doubt();
}

}  // namespace fastdrain::trace
