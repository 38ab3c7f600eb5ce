// Our own agent. The paper's has to try a setting to learn what it costs, and is told only whether
// a step was better than average. But what every setting would cost follows from one thing that
// can be watched under any of them: how long data lives.
//
// So this agent sorts writes into kinds, by their size and by how often their neighbourhood is
// rewritten, and times a sample of each kind's pages from write to overwrite. At each step it ranks
// the kinds by how soon they die. For every cache size and every cut of that ranking it works out
// how much would die in SLC before its block is folded, and how much garbage collection the smaller
// main region would need. It takes the cheapest, with a price on each program for its wear.
//
// Beyond that plan, the cache borrows the blocks that hold no data, for writes of any kind, and
// gives them back only as the main region asks. That costs a few per cent more if all of it is
// folded in the end, and saves nearly all if the burst ends first.
#include <bit>
#include <bitset>
#include <numeric>

#include "nvme-emu/flash/slc_policy.h"

namespace fastdrain::flash {
namespace {

constexpr size_t kSizeClasses = SlcPolicy::kThresholds.size();
// By powers of two, up to a region that is rewritten 32 times in the window.
constexpr size_t kHeatClasses = 8;
constexpr size_t kKinds = kSizeClasses * kHeatClasses;
// Ages are known within a fifth, up to more pages than any drive has.
constexpr int kAgesPerOctave = 4;
constexpr size_t kAges = 32 * kAgesPerOctave;
static_assert(kLifetimeNumbers == kKinds * (1 + kAges) + 2);
// 2 MiB, and yet hundreds of samples for a kind that has a hundredth of the writes.
constexpr uint32_t kMostSamples = 1U << 17U;
// In pages. A table of these for a terabyte takes 1 MiB.
constexpr uint32_t kRegion = 1024;
// Neighbouring sizes then differ by at most 7 % of the room.
constexpr int kCacheSizes = 28;
// Among settings that cost the same, a larger cache absorbs a longer burst.
constexpr double kWorthOfRoom = 0.02;
// What a program costs in wear on a full drive, in programs of the main region; on an emptier one,
// less in proportion. Of 0, 0.2, 0.35 and 0.5 it wrote least, and still led on the development set.
constexpr double kPriceOfWear = 0.5;
// Writes of up to 32 KiB do not pay it. Past the cache, they would leave holes in the blocks of
// large ones, and cost more in collection. With 16 KiB it fell behind `dwa`, and with 64 it wrote
// more.
constexpr size_t kSmallKinds = 4 * kHeatClasses;
// Rewrites of a region in one turn for which its pages stay in SLC. A copy there is so much cheaper
// than folding that it pays well below one.
constexpr double kRewritesToStay = 0.3;
// One to fill it, and one to see what becomes of the last of that.
constexpr double kTurnsToJudge = 2;

class LifetimeAgent : public SlcPolicy {
 public:
  explicit LifetimeAgent(const DriveSpec& spec)
      : geometry_(spec),
        usable_blocks_(static_cast<double>(spec.blocks() - spec.reserved_per_die() * spec.dies())),
        spared_blocks_((spec.free_blocks + kBlocksPerStep / 2) * spec.dies()),
        window_(static_cast<double>(geometry_.pages) / spec.bits_per_cell),
        slc_write_(to_seconds(spec.slc_program() + spec.slc_erase() / spec.wordlines_per_block)),
        slc_read_(to_seconds(spec.slc_read())),
        main_write_(to_seconds(mean(spec.program))),
        main_read_(to_seconds(mean(spec.read))),
        spacing_(std::bit_ceil(geometry_.pages / kMostSamples + 1)),
        samples_(geometry_.pages / spacing_ + 1),
        heat_(geometry_.pages / kRegion + 1) {}

  // One page in each `spacing_`, at a place that differs, so that no stride of the host's avoids
  // it.
  void see_write(Page first, uint32_t count) override {
    const size_t kind = kind_of(first, count);
    clock_ += count;
    heat_[(first + count / 2) / kRegion] += static_cast<float>(count);
    for (uint32_t group = first / spacing_; group <= (first + count - 1) / spacing_; ++group) {
      const Page page = group * spacing_ + (group * 0x9E3779B1U >> 16U) % spacing_;
      if (page < first || page >= first + count) continue;
      Sample& sample = samples_[group];
      if (sample.written > 0)
        ++kinds_[sample.kind].deaths[age_class(static_cast<double>(clock_ - sample.written))];
      sample = {clock_, static_cast<uint8_t>(kind)};
      ++kinds_[kind].births;
    }
  }

  [[nodiscard]] bool admits(Page first, uint32_t count) const override {
    return plan_.admitted[kind_of(first, count)];
  }

  void step(const SlcView& view) override {
    // What was written one capacity ago counts for about a third.
    const auto elapsed = static_cast<double>(clock_ - std::exchange(last_step_, clock_));
    const double kept = std::exp(-elapsed / geometry_.pages);
    for (Kind& kind : kinds_) {
      if (kind.births == 0) continue;
      kind.births *= kept;
      for (double& deaths : kind.deaths) deaths *= kept;
    }
    calibrate(view, kept);
    plan_ = cheapest(view.utilisation);
    const auto cooled = static_cast<float>(std::exp(-elapsed / window_));
    // Denormal numbers are slow.
    for (float& heat : heat_) heat = heat > 1 ? heat * cooled : 0;
  }

  [[nodiscard]] bool keeps(Page page) const override {
    return heat_[page / kRegion] * plan_.turn > kRewritesToStay * kRegion * window_;
  }
  [[nodiscard]] bool keeps_any() const override { return true; }
  [[nodiscard]] bool borrows_blocks() const override { return true; }

  [[nodiscard]] SlcSetting setting(const SlcView& view) const override {
    size_t largest = 0;
    for (size_t kind = 0; kind < kKinds; ++kind) {
      if (plan_.admitted[kind]) largest = kind / kHeatClasses;
    }
    const bool all = wants_all(view);
    return {std::max(plan_.blocks, view.blocks + view.vacant_blocks - spared_blocks_),
            all ? kAnySize : kThresholds.at(largest), !all};
  }

  void remember(Learning& learning) const override {
    learning.lifetimes = {expected_, collecting_};
    for (const Kind& kind : kinds_) {
      learning.lifetimes.push_back(kind.births);
      std::ranges::copy(kind.deaths, std::back_inserter(learning.lifetimes));
    }
  }

  void recall(const Learning& learning, const SlcView& view) override {
    if (learning.lifetimes.size() != kLifetimeNumbers) return;
    auto number = learning.lifetimes.begin();
    expected_ = *number++;
    collecting_ = *number++;
    for (Kind& kind : kinds_) {
      kind.births = *number++;
      for (double& deaths : kind.deaths) deaths = *number++;
    }
    plan_ = cheapest(view.utilisation);
  }

 private:
  struct Sample {
    int64_t written = 0;
    uint8_t kind = 0;
  };
  struct Kind {
    double births = 0;
    std::array<double, kAges> deaths{};
  };
  // The kinds of a ranking up to one of them, taken together.
  struct Cut {
    std::bitset<kKinds> kinds;
    double priced = 0;  // of the births
    double births = 0;
    std::array<double, kAges> dead_before{};
  };
  struct Plan {
    int64_t blocks = 0;
    std::bitset<kKinds> admitted;
    double turn = 0;  // pages that the host writes while one stays in SLC
  };

  static size_t age_class(double pages) {
    return std::min(static_cast<size_t>(kAgesPerOctave * std::log2(1 + pages)), kAges - 1);
  }

  [[nodiscard]] size_t kind_of(Page first, uint32_t count) const {
    const auto halves = static_cast<uint64_t>(heat_[(first + count / 2) / kRegion] * 2 / kRegion);
    return std::min<size_t>(std::bit_width(count - 1), kSizeClasses - 1) * kHeatClasses +
           std::min<size_t>(std::bit_width(halves), kHeatClasses - 1);
  }

  // A write that is wrongly sent to SLC costs far less than one that is wrongly kept out. So all go
  // there while there are blocks to borrow, or it is too early to tell what dies in a turn.
  [[nodiscard]] bool wants_all(const SlcView& view) const {
    const auto cache = static_cast<double>(view.blocks * geometry_.slc_pages);
    return view.vacant_blocks >= spared_blocks_ + kBlocksPerStep * geometry_.dies ||
           evidence() < std::min(kTurnsToJudge * cache, window_);
  }

  [[nodiscard]] double blocks_of_data(double utilisation) const {
    return utilisation * geometry_.pages / geometry_.block_pages;
  }

  // Pages copied in collection for each that is written to the main region.
  [[nodiscard]] double copies_if_random(double data, double cache) const {
    // The formula has no value for a region with nothing to spare.
    constexpr double kFullest = 0.995;
    const double used = std::min(data / std::max(usable_blocks_ - cache, 1.0), kFullest);
    return greedy_write_amplification(used) - 1;
  }

  // Writes that are sequential or local need less collection than that. The drive shows how much.
  void calibrate(const SlcView& view, double kept) {
    const auto spent = [&](Task task) { return to_seconds(view.activity[task] - before_[task]); };
    const double expected =
        (spent(Task::kMainWrite) + spent(Task::kFold)) / main_write_ *
        copies_if_random(blocks_of_data(view.utilisation), static_cast<double>(view.blocks));
    expected_ = expected_ * kept + expected;
    collecting_ = collecting_ * kept + spent(Task::kCollect) / (main_read_ + main_write_);
    before_ = view.activity;
  }

  // Pages that the tables speak for. It nears the capacity as they forget.
  [[nodiscard]] double evidence() const {
    double births = 0;
    for (const Kind& kind : kinds_) births += kind.births;
    return births * spacing_;
  }

  // The kinds that die most within `turn`, beyond what pays for their wear, come first.
  [[nodiscard]] std::vector<Cut> cuts(double turn, double wear) const {
    std::vector<std::pair<double, size_t>> ranking;
    for (size_t i = 0; i < kKinds; ++i) {
      const auto& [births, deaths] = kinds_[i];
      if (births == 0) continue;
      const double dead = std::reduce(deaths.begin(), deaths.begin() + age_class(turn)) / births;
      ranking.emplace_back((i < kSmallKinds ? 0 : wear / (main_write_ + wear)) - dead, i);
    }
    std::ranges::sort(ranking);
    std::vector<Cut> all;
    all.reserve(ranking.size());
    for (Cut cut; const auto& [share, i] : ranking) {
      cut.kinds.set(i);
      if (i >= kSmallKinds) cut.priced += kinds_[i].births;
      cut.births += kinds_[i].births;
      double dead = 0;
      for (size_t age = 0; age < kAges; ++age) {
        cut.dead_before[age] += std::min(dead, kinds_[i].births);
        dead += kinds_[i].deaths[age];
      }
      all.push_back(cut);
    }
    return all;
  }

  [[nodiscard]] Plan cheapest(double utilisation) const {
    const double data = blocks_of_data(utilisation);
    const double room = std::max(usable_blocks_ - data, 0.0);
    // The formula counts as much as an observation of a hundredth of the drive.
    const double prior = 0.01 * geometry_.pages / geometry_.unit_pages;
    const double correction = (collecting_ + prior) / (expected_ + prior);
    const double wear = kPriceOfWear * utilisation * main_write_;
    const std::vector<Cut> choices =
        cuts(plan_.turn > 0 ? plan_.turn : room * geometry_.slc_pages, wear);
    Plan best;
    double least = HUGE_VAL;
    for (int size = 0; size < kCacheSizes && !choices.empty(); ++size) {
      const double births = choices.back().births;
      const double share = static_cast<double>(size) / kCacheSizes;
      // The steps are finer where the cache is small.
      const double cache = share * share * room;
      const double to_main =
          main_write_ + wear +
          correction * copies_if_random(data, cache) * (main_read_ + main_write_ + wear);
      if (size == 0) least = births * to_main;
      if (cache < geometry_.dies) continue;
      for (const Cut& cut : choices) {
        const double turn = cache * geometry_.slc_pages * births / cut.births;
        const double folded = cut.births - cut.dead_before[age_class(turn)];
        const double cost = (cut.births * slc_write_ + cut.priced * wear + folded * slc_read_ +
                             (births - cut.births + folded) * to_main) *
                            (1 - kWorthOfRoom * share);
        if (cost >= least) continue;
        least = cost;
        best = {static_cast<int64_t>(cache), cut.kinds, turn};
      }
    }
    return best;
  }

  Geometry geometry_;
  double usable_blocks_;
  int64_t spared_blocks_;  // that are never borrowed, so that borrowing starts no collection
  double window_;          // in pages: the largest cache that the drive could have
  double slc_write_;
  double slc_read_;
  double main_write_;
  double main_read_;
  uint32_t spacing_;
  std::vector<Sample> samples_;
  std::vector<float> heat_;  // pages written to each region in about the last window
  std::array<Kind, kKinds> kinds_;
  Activity before_;
  double expected_ = 0;  // program units of collection
  double collecting_ = 0;
  int64_t clock_ = 0;  // pages that the host has written
  int64_t last_step_ = 0;
  Plan plan_;
};

}  // namespace

std::unique_ptr<SlcPolicy> make_lifetime_agent(const DriveSpec& spec) {
  return std::make_unique<LifetimeAgent>(spec);
}

}  // namespace fastdrain::flash
