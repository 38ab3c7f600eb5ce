#include <gtest/gtest.h>

#include "nvme-emu/flash/slc_policy.h"

namespace fastdrain::flash {
namespace {

// Plays the FTL's part: each step has 8,192 pages written, at a cost that the test chooses.
class Steps {
 public:
  explicit Steps(SlcPolicyKind kind, uint64_t seed = 1, const QTable* table = nullptr) {
    DriveSpec spec = find_preset("rl-qlc").value();
    spec.slc.policy = kind;
    policy = make_slc_policy(spec, seed, table);
  }

  SlcSetting step(Duration host = 1s, Duration reclaim = 0s, double utilisation = 0.1) {
    activity_.host_pages += 8192;
    activity_.busy[static_cast<size_t>(Task::kMainWrite)] += host;
    activity_.busy[static_cast<size_t>(Task::kFold)] += reclaim;
    const SlcView view{activity_, utilisation, setting_.blocks};
    policy->step(view);
    return setting_ = policy->setting(view);
  }

  [[nodiscard]] float sum_of_q_values() const {
    float sum = 0;
    for (const auto& row : *policy->q_table()) {
      for (const float value : row) sum += value;
    }
    return sum;
  }

  std::unique_ptr<SlcPolicy> policy;

 private:
  Activity activity_;
  SlcSetting setting_;
};

TEST(QAgent, RewardWeighsReclaimingByUtilisation) {
  // Half the host's time and 2 s of folding is a gain on an empty drive, and a loss on a full one.
  for (const auto& [utilisation, value] : {std::pair{0.1, 0.1F}, {0.9, -0.1F}}) {
    Steps steps(SlcPolicyKind::kQLearning);
    steps.step(1s, 0s, utilisation);
    steps.step(500ms, 2s, utilisation);
    EXPECT_FLOAT_EQ(steps.sum_of_q_values(), value);
  }
}

TEST(QAgent, FollowsItsTableExceptSevenTimesInAHundred) {
  auto table = std::make_unique<QTable>();
  for (auto& row : *table) row[7] = 100;  // a larger cache, and the same threshold
  int others = 0;
  for (int seed = 0; seed < 4000; ++seed) {
    const SlcSetting setting = Steps(SlcPolicyKind::kQLearning, seed, table.get()).step();
    others += setting.blocks == 598 + 8 && setting.threshold == 64_KiB ? 0 : 1;
  }
  EXPECT_NEAR(others / 4000.0, 0.07, 0.015);
}

TEST(QAgent, LearnsToRaiseAThresholdThatPays) {
  Steps steps(SlcPolicyKind::kQLearning);
  SlcSetting setting = steps.step(10s);
  int high = 0;
  for (int i = 0; i < 4000; ++i) {
    setting = steps.step(setting.threshold > 64_KiB ? 1s : 10s);
    high += i >= 2000 && setting.threshold > 64_KiB ? 1 : 0;
  }
  EXPECT_GT(high, 1800);
}

TEST(Ust, GivesALogicalBlockSixSlcBlocksAtMost) {
  Steps steps(SlcPolicyKind::kUst);
  for (Page block = 0; block < 10; ++block) {
    for (int i = 0; i < 5; ++i) steps.policy->see_write(block * 4096, 4096);
  }
  steps.policy->see_write(20 * 4096, 2048);
  EXPECT_EQ(steps.step().blocks, 10 * 6 + 2);
  EXPECT_TRUE(steps.policy->keeps(0));
  EXPECT_FALSE(steps.policy->keeps(20 * 4096));
}

TEST(LifetimeAgent, CachesTheSizesThatAreOverwrittenAndNoOthers) {
  Steps steps(SlcPolicyKind::kLifetime);
  SlcSetting setting;
  Page stream = 100'000;
  // Beyond the 8 GiB for which it takes every write on trial.
  for (int step = 0; step < 400; ++step) {
    for (Page page = 0; page < 4096; page += 4) steps.policy->see_write(page, 4);
    for (int i = 0; i < 16; ++i, stream += 256) steps.policy->see_write(stream, 256);
    setting = steps.step();
  }
  EXPECT_GE(setting.blocks, 4);
  EXPECT_GE(setting.threshold, 16_KiB);
  EXPECT_LT(setting.threshold, 1_MiB);
  EXPECT_TRUE(steps.policy->keeps(0));
  EXPECT_FALSE(steps.policy->keeps(200'000));
}

TEST(LifetimeAgent, TellsHotPlacesFromColdOnesAtOneSize) {
  Steps steps(SlcPolicyKind::kLifetime);
  SlcSetting setting;
  Page stream = 100'000;
  for (int step = 0; step < 100; ++step) {
    for (Page page = 0; page < 4096; page += 4, stream += 4) {
      steps.policy->see_write(page, 4);
      steps.policy->see_write(stream, 4);
    }
    setting = steps.step(1s, 0s, 0.8);
  }
  EXPECT_TRUE(setting.selective);
  EXPECT_TRUE(steps.policy->admits(0, 4));
  EXPECT_FALSE(steps.policy->admits(stream, 4));
}

}  // namespace
}  // namespace fastdrain::flash
