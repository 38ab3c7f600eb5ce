// Our own agent. The paper's has to try a setting to learn what it costs, and is told only whether
// a step was better than average. But what every setting would cost follows from one thing that
// can be watched under any of them: how long data lives, by the size of the write that brought it.
//
// So this agent times a sample of pages from write to overwrite. At each step it works out, for
// every cache size and threshold, how much would die in SLC before its block is folded, and how
// much garbage collection the smaller main region would need. It takes the cheapest. When a
// block is folded, pages stay in SLC if their neighbourhood is rewritten often enough that they
// will probably die in one more turn of the cache.
#include <bit>

#include "nvme-emu/flash/slc_policy.h"

namespace fastdrain::flash {
namespace {

constexpr size_t kSizeClasses = SlcPolicy::kThresholds.size();
constexpr int kAgesPerOctave = 4;
constexpr size_t kAges = 40 * kAgesPerOctave;
constexpr uint32_t kMostSamples = 1U << 17U;
constexpr uint32_t kRegion = 1024;  // pages
constexpr int kCacheSizes = 28;
// Among settings that cost the same, a larger cache absorbs a longer burst.
constexpr double kWorthOfRoom = 0.02;

class LifetimeAgent : public SlcPolicy {
 public:
  explicit LifetimeAgent(const DriveSpec& spec)
      : geometry_(spec),
        usable_blocks_(static_cast<double>(spec.blocks() - spec.reserved_per_die() * spec.dies())),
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
    const auto size_class =
        static_cast<uint8_t>(std::min<size_t>(std::bit_width(count - 1), kSizeClasses - 1));
    clock_ += count;
    heat_[(first + count / 2) / kRegion] += static_cast<float>(count);
    for (uint32_t group = first / spacing_; group <= (first + count - 1) / spacing_; ++group) {
      const Page page = group * spacing_ + (group * 0x9E3779B1U >> 16U) % spacing_;
      if (page < first || page >= first + count) continue;
      Sample& sample = samples_[group];
      if (sample.written > 0) {
        ++classes_[sample.size_class]
              .deaths[age_class(static_cast<double>(clock_ - sample.written))];
      }
      sample = {clock_, size_class};
      ++classes_[size_class].births;
    }
  }

  void step(const SlcView& view) override {
    // What was written one capacity ago counts for about a third.
    const auto elapsed = static_cast<double>(clock_ - std::exchange(last_step_, clock_));
    const double kept = std::exp(-elapsed / geometry_.pages);
    births_ = 0;
    for (SizeClass& each : classes_) {
      births_ += each.births *= kept;
      double dead = 0;
      for (size_t age = 0; age < kAges; ++age) each.dead_by[age] = dead += each.deaths[age] *= kept;
    }
    calibrate(view, kept);
    best_ = cheapest(view.utilisation);
    const auto turn = static_cast<double>((best_->blocks + 1) * geometry_.slc_pages);
    const auto cooled = static_cast<float>(std::exp(-elapsed / turn));
    // Denormal numbers are slow.
    for (float& heat : heat_) heat = heat > 1 ? heat * cooled : 0;
  }

  [[nodiscard]] bool keeps(Page page) const override { return heat_[page / kRegion] > kRegion; }
  [[nodiscard]] bool keeps_any() const override { return true; }

  // Filling empty SLC costs a few per cent more in the end, and saves nearly all if the burst ends.
  [[nodiscard]] SlcSetting setting(const SlcView& view) const override {
    SlcSetting setting = best_ ? *best_ : cheapest(view.utilisation);
    if (view.blocks + kBlocksPerStep * geometry_.dies < setting.blocks)
      setting.threshold = kAnySize;
    return setting;
  }

 private:
  struct Sample {
    int64_t written = 0;
    uint8_t size_class = 0;
  };
  struct SizeClass {
    double births = 0;
    std::array<double, kAges> deaths{};
    std::array<double, kAges> dead_by{};
  };

  static size_t age_class(double pages) {
    return std::min(static_cast<size_t>(kAgesPerOctave * std::log2(1 + pages)), kAges - 1);
  }

  [[nodiscard]] double blocks_of_data(double utilisation) const {
    return utilisation * geometry_.pages / geometry_.block_pages;
  }

  // Time spent collecting for each unit of time spent writing to the main region.
  [[nodiscard]] double collection_if_random(double data, double cache) const {
    const double used = std::min(data / std::max(usable_blocks_ - cache, 1.0), 0.995);
    return (greedy_write_amplification(used) - 1) * (main_read_ + main_write_) / main_write_;
  }

  // Writes that are sequential or local need less collection than that. The drive shows how much.
  void calibrate(const SlcView& view, double kept) {
    const auto spent = [&](Task task) { return to_seconds(view.activity[task] - before_[task]); };
    const double expected =
        (spent(Task::kMainWrite) + spent(Task::kFold)) *
        collection_if_random(blocks_of_data(view.utilisation), static_cast<double>(view.blocks));
    expected_ = expected_ * kept + expected;
    collecting_ = collecting_ * kept + spent(Task::kCollect);
    before_ = view.activity;
  }

  [[nodiscard]] SlcSetting cheapest(double utilisation) const {
    const double data = blocks_of_data(utilisation);
    // The formula counts as much as an observation of a hundredth of the drive.
    const double prior = main_write_ * geometry_.pages / geometry_.unit_pages / 100;
    const double correction = (collecting_ + prior) / (expected_ + prior);
    SlcSetting best;
    double least = HUGE_VAL;
    for (int size = 0; size < kCacheSizes; ++size) {
      const double share = static_cast<double>(size) / kCacheSizes;
      // The steps are finer where the cache is small.
      const double cache = share * share * std::max(usable_blocks_ - data, 0.0);
      const double to_main = main_write_ * (1 + correction * collection_if_random(data, cache));
      for (size_t largest = 0; largest < kSizeClasses; ++largest) {
        const double cost = cost_of(cache, largest, to_main) * (1 - kWorthOfRoom * share);
        if (cost >= least) continue;
        least = cost;
        best = {static_cast<int64_t>(cache), kThresholds.at(largest)};
      }
    }
    return best;
  }

  // Of the host's average write, if the size classes up to `largest` go to `cache` blocks of SLC.
  [[nodiscard]] double cost_of(double cache, size_t largest, double to_main) const {
    double hot = 0;
    for (size_t i = 0; i <= largest; ++i) hot += classes_[i].births;
    if (hot == 0 || cache < geometry_.dies) return to_main;
    const size_t stay = age_class(cache * geometry_.slc_pages * births_ / hot);
    double folded = hot;
    for (size_t i = 0; i <= largest && stay > 0; ++i)
      folded -= std::min(classes_[i].dead_by[stay - 1], classes_[i].births);
    return (hot * slc_write_ + folded * slc_read_ + (births_ - hot + folded) * to_main) / births_;
  }

  Geometry geometry_;
  double usable_blocks_;
  double slc_write_;
  double slc_read_;
  double main_write_;
  double main_read_;
  uint32_t spacing_;
  std::vector<Sample> samples_;
  std::vector<float> heat_;  // pages written to each region in about one turn of the cache
  std::array<SizeClass, kSizeClasses> classes_;
  double births_ = 0;
  Activity before_;
  double expected_ = 0;  // seconds of collection
  double collecting_ = 0;
  int64_t clock_ = 0;  // pages that the host has written
  int64_t last_step_ = 0;
  std::optional<SlcSetting> best_;
};

}  // namespace

std::unique_ptr<SlcPolicy> make_lifetime_agent(const DriveSpec& spec) {
  return std::make_unique<LifetimeAgent>(spec);
}

}  // namespace fastdrain::flash
