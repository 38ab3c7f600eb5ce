// The Q-learning agent of Yoo and Shin. An action makes the cache smaller, the same or larger, and
// the threshold lower, the same or higher.
#include <random>

#include "nvme-emu/flash/slc_policy.h"

namespace fastdrain::flash {
namespace {

constexpr double kEpsilon = 0.07;
// The paper gives neither. These are the values that textbooks start from.
constexpr float kLearningRate = 0.1F;
constexpr float kDiscount = 0.9F;
constexpr int kChangeNothing = 4;

class QAgent : public SlcPolicy {
 public:
  QAgent(const DriveSpec& spec, uint64_t seed, const QTable* learned)
      : table_(learned != nullptr ? *learned : QTable{}),
        random_(seed),
        most_(static_cast<int64_t>(kLargestShare * static_cast<double>(spec.blocks()))),
        stride_(kBlocksPerStep * spec.dies()),
        blocks_(most_ / 2) {}

  [[nodiscard]] SlcSetting setting(const SlcView& /*view*/) const override {
    return {blocks_, kThresholds.at(threshold_)};
  }
  [[nodiscard]] const QTable* q_table() const override { return &table_; }
  void remember(Learning& learning) const override { learning.q_table = table_; }
  void recall(const Learning& learning, const SlcView& /*view*/) override {
    if (learning.q_table) table_ = *learning.q_table;
  }

  // Algorithm 1.
  void step(const SlcView& view) override {
    const size_t state = state_of(view);
    const int action = choose(state);
    blocks_ = std::clamp<int64_t>(blocks_ + (action / 3 - 1) * stride_, 0, most_);
    threshold_ = std::clamp<int>(threshold_ + action % 3 - 1, 0, kThresholds.size() - 1);
    const float earned = reward(view);
    if (state_) {
      float& value = table_[*state_][action_];
      value += kLearningRate * (earned + kDiscount * std::ranges::max(table_[state]) - value);
    }
    state_ = state;
    action_ = action;
    before_ = view.activity;
  }

 private:
  // Table 3.
  [[nodiscard]] size_t state_of(const SlcView& view) const {
    const int64_t written = view.activity.host_pages - before_.host_pages;
    const int64_t hot = view.activity.hot_pages - before_.hot_pages;
    const int64_t overwrites = view.activity.slc_overwrites - before_.slc_overwrites;
    const int64_t size = blocks_ * 9 / (most_ + 1);
    const int utilisation = std::min(static_cast<int>(view.utilisation * 4), 3);
    return ((size * 4 + utilisation) * 9 + action_) * 4 + (2 * hot > written ? 2 : 0) +
           (2 * overwrites > hot ? 1 : 0);
  }

  int choose(size_t state) {
    int best = kChangeNothing;
    for (int action = 0; action < static_cast<int>(kQActions); ++action) {
      if (table_[state][action] > table_[state][best]) best = action;
    }
    const bool explore = static_cast<double>(random_()) < kEpsilon * 0x1p64;
    return explore ? static_cast<int>((best + 1 + random_() % (kQActions - 1)) % kQActions) : best;
  }

  // Algorithm 2. Steps differ a little in length, so the cost is by page.
  float reward(const SlcView& view) {
    const auto spent = [&](Task task) { return to_seconds(view.activity[task] - before_[task]); };
    const double host = spent(Task::kSlcWrite) + spent(Task::kMainWrite);
    const double reclaim = spent(Task::kFold) + spent(Task::kCollect);
    const double cost = std::lerp(host, reclaim, view.utilisation) /
                        static_cast<double>(view.activity.host_pages - before_.host_pages);
    const bool worse = cost > mean_cost_;
    mean_cost_ += (cost - mean_cost_) / ++steps_;
    return worse ? -1 : 1;
  }

  QTable table_;
  std::mt19937_64 random_;
  int64_t most_;
  int64_t stride_;  // what one step's writes can fill
  int64_t blocks_;
  int threshold_ = kThresholds.size() / 2;
  std::optional<size_t> state_;
  int action_ = kChangeNothing;
  Activity before_;
  double mean_cost_ = 0;
  double steps_ = 0;
};

}  // namespace

std::unique_ptr<SlcPolicy> make_q_agent(const DriveSpec& spec, uint64_t seed,
                                        const QTable* learned) {
  return std::make_unique<QAgent>(spec, seed, learned);
}

}  // namespace fastdrain::flash
