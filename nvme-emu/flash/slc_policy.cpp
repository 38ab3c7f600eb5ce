// The policies that follow a rule and learn nothing.
#include "nvme-emu/flash/slc_policy.h"

namespace fastdrain::flash {
namespace {

// From `most` to `least`, as the drive fills from a quarter to three quarters.
class Taper : public SlcPolicy {
 public:
  Taper(const DriveSpec& spec, Bytes most, Bytes least)
      : most_(most / spec.slc_block()),
        least_(least / spec.slc_block()),
        threshold_(spec.slc.threshold) {}

  [[nodiscard]] SlcSetting setting(const SlcView& view) const override {
    const double along = std::clamp((view.utilisation - 0.25) / 0.5, 0.0, 1.0);
    return {static_cast<int64_t>(std::ceil(std::lerp(most_, least_, along))), threshold_};
  }

 private:
  double most_;
  double least_;
  Bytes threshold_;
};

// Table 2 of the paper: per cent of the blocks, up to a utilisation of 20, 30, ... 70 and 100 %.
class UtilisationTable : public SlcPolicy {
 public:
  using Shares = std::array<int, 7>;
  static constexpr Shares kFirst{56, 50, 40, 30, 25, 20, 10};
  static constexpr Shares kSecond{40, 40, 30, 25, 20, 10, 5};

  UtilisationTable(const DriveSpec& spec, const Shares& shares, Bytes threshold)
      : blocks_(spec.blocks()), shares_(shares), threshold_(threshold) {}

  [[nodiscard]] SlcSetting setting(const SlcView& view) const override {
    const int column = std::clamp(static_cast<int>(view.utilisation * 10) - 1, 0, 6);
    return {blocks_ * shares_.at(column) / 100, threshold_};
  }

 private:
  int64_t blocks_;
  Shares shares_;
  Bytes threshold_;
};

// Utilisation-aware self-tuning, as the paper describes it, on our page-mapped FTL. All writes go
// to SLC. A logical block is a block's worth of addresses. It earns an SLC block for each that its
// recent writes would fill, and is hot if it took more of them than it has pages.
class Ust : public SlcPolicy {
 public:
  explicit Ust(const DriveSpec& spec)
      : geometry_(spec),
        written_(geometry_.pages / geometry_.block_pages + 1),
        half_life_(static_cast<int64_t>(kLargestShare * static_cast<double>(spec.blocks())) *
                   geometry_.slc_pages),
        next_halving_(half_life_) {}

  void see_write(Page first, uint32_t count) override {
    for (Page page = first; page < first + count; ++page) ++written_[page / geometry_.block_pages];
  }

  void step(const SlcView& view) override {
    const bool halve = view.activity.host_pages >= next_halving_;
    if (halve) next_halving_ += half_life_;
    earned_ = 0;
    for (int64_t& pages : written_) {
      if (halve) pages /= 2;
      earned_ += std::min(pages / geometry_.slc_pages, kMostPerLogicalBlock);
    }
  }

  [[nodiscard]] SlcSetting setting(const SlcView& /*view*/) const override {
    return {std::max(earned_, kBlocksPerStep * geometry_.dies), kAnySize};
  }
  [[nodiscard]] bool keeps(Page page) const override {
    return written_[page / geometry_.block_pages] > geometry_.block_pages;
  }
  [[nodiscard]] bool keeps_any() const override { return true; }

 private:
  static constexpr int64_t kMostPerLogicalBlock = 6;

  Geometry geometry_;
  std::vector<int64_t> written_;  // pages, by logical block
  int64_t half_life_;
  int64_t next_halving_;
  int64_t earned_ = 0;
};

}  // namespace

std::unique_ptr<SlcPolicy> make_slc_policy(const DriveSpec& spec, uint64_t seed,
                                           const QTable* learned) {
  switch (spec.slc.policy) {
    case SlcPolicyKind::kNone:
      break;
    case SlcPolicyKind::kStatic:
      return std::make_unique<Taper>(spec, spec.slc.size, spec.slc.size);
    case SlcPolicyKind::kTaper:
      return std::make_unique<Taper>(spec, spec.slc.size, spec.slc.least);
    case SlcPolicyKind::kDwa:
      return std::make_unique<UtilisationTable>(spec, UtilisationTable::kFirst, 32_KiB);
    case SlcPolicyKind::kDwa1:
      return std::make_unique<UtilisationTable>(spec, UtilisationTable::kFirst, 64_KiB);
    case SlcPolicyKind::kDwa2:
      return std::make_unique<UtilisationTable>(spec, UtilisationTable::kSecond, 16_KiB);
    case SlcPolicyKind::kUst:
      return std::make_unique<Ust>(spec);
    case SlcPolicyKind::kQLearning:
      return make_q_agent(spec, seed, learned);
    case SlcPolicyKind::kLifetime:
      return make_lifetime_agent(spec);
  }
  return std::make_unique<Taper>(spec, Bytes{}, Bytes{});
}

// Their Lambert W expression says that a victim's valid share v solves v = exp((v - 1) / used).
// Newton's method rises to that root from 0, and so cannot reach the other one at 1.
double greedy_write_amplification(double used) {
  if (used <= 0) return 1;
  double valid = 0;
  for (int round = 0; round < 12; ++round) {
    const double next = std::exp((valid - 1) / used);
    valid -= (next - valid) / (next / used - 1);
  }
  return 1 / (1 - valid);
}

}  // namespace fastdrain::flash
