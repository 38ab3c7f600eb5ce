// What the daemon carries from one run to the next, besides its learned state.
#include "daemon/config/last_good.h"
#include "daemon/state/handover.h"
#include "daemon/state/records.h"
#include "daemon/status/describe.h"
#include "tests/unit/kernel_tree.h"

namespace fastdrain {
namespace {

class RestartTest : public KernelTreeTest {
 protected:
  [[nodiscard]] std::string path(const std::string& name) const { return files().path(name); }
  [[nodiscard]] StartingConfig start(const ConfigSource& source) const {
    return load_starting_config(source, LastGoodConfig(source, path("/lib/last-good.toml")));
  }
};

TEST_F(RestartTest, ABadConfigGivesWayToTheLastGoodOne) {
  put("/etc/fastdrain.toml", "floor = 0.7\npolicy = 'switch'");
  EXPECT_FALSE(start({path("/etc"), policy::Policy::kObserve, true}).rejected);

  put("/etc/conf.d/typo.toml", "flor = 0.2");
  const StartingConfig again = start({path("/etc"), {}, false});
  EXPECT_TRUE(again.rejected);
  EXPECT_EQ(again.config.settings.floor, 0.7);
  EXPECT_EQ(again.config.settings.policy, policy::Policy::kSwitch) << "flags are not remembered";
  EXPECT_TRUE(again.config.hints);
  EXPECT_FALSE(start({path("/etc"), {}, true}).config.hints) << "but they still count";
}

TEST_F(RestartTest, ANamedConfigThatWasNeverGoodIsAnError) {
  put("/good.toml", "floor = 0.7");
  put("/bad.toml", "flor = 0.2");
  EXPECT_FALSE(start({path("/good.toml"), {}, false}).rejected);
  EXPECT_THROW((void)start({path("/bad.toml"), {}, false}), std::runtime_error);
}

TEST_F(RestartTest, StallsComeBackWhole) {
  const Instant began = Clock::now() - 1000h;  // before this boot, most likely
  const stalls::Stall stall{.device = "sda",
                            .began = began,
                            .ended = began + 3s,
                            .commits = 9,
                            .longest = 1409ms,
                            .victim = {"postgres", 812, 107, "/system.slice/db", 0, "/wal"},
                            .flood = stalls::Party{"cp", 2417, 0},
                            .flooded = 1_GiB,
                            .cause = stalls::Cause::kSync,
                            .treatment = {stalls::Action::kPacedLate, 25_MBps}};
  Records first(path("/lib/state.json"));
  first.remember({stall, {.device = "sdb", .began = began, .ended = began}});
  first.close();

  const Records second(path("/lib/state.json"));
  ASSERT_EQ(second.stalls().size(), 2U);
  const stalls::Stall& read = second.stalls().front();
  EXPECT_LT(std::chrono::abs(read.began - began), 1s);
  EXPECT_EQ(read.ended - read.began, 3s);
  EXPECT_EQ(stalls::log_message(read), stalls::log_message(stall));
  EXPECT_EQ(read.victim.uid, 107U) << "which decides who may see it";
  EXPECT_EQ(read.flooded, 1_GiB);
  EXPECT_EQ(read.treatment.drain_rate.u64(), 25'000'000U);
  EXPECT_FALSE(second.stalls().back().flood);
}

TEST_F(RestartTest, DamagedStallsAreSetAsideAndNewerOnesLeftAlone) {
  put("/lib/stalls.json", R"({"version": 1, "stalls": [{"device")");
  EXPECT_TRUE(Records(path("/lib/state.json")).stalls().empty());
  EXPECT_TRUE(files().exists("/lib/stalls.json.damaged"));

  put("/lib/stalls.json", R"({"version": 2})");
  Records records(path("/lib/state.json"));
  records.remember({{.device = "sda", .began = Clock::now(), .ended = Clock::now()}});
  records.close();
  EXPECT_EQ(files().text("/lib/stalls.json"), R"({"version": 2})");
}

TEST_F(RestartTest, AHandoverIsTakenOnceAndOnlyWhileTheModuleKeepsThePace) {
  const Instant now(5h);
  const std::string file = path("/handover.json");
  const Handover left{{"drive 7", {3, policy::Learned{25_MBps, 5ms, 16_MiB}, {.sync = now - 1s}}}};
  save_handover(file, left, now);
  const Inheritance taken = take_handover(file, now + 2s).at("drive 7");
  EXPECT_EQ(taken.slot, 3U);
  EXPECT_EQ(taken.learned.value_or(policy::Learned{}).unloaded_flush, 5ms);
  EXPECT_TRUE(take_handover(file, now + 2s).empty());

  policy::Census census;
  census.start_from(taken.waits);
  census.update(now + 2s, {});
  EXPECT_EQ(census.waiting(), policy::Waiting::kCommitters);

  save_handover(file, left, now);
  EXPECT_TRUE(take_handover(file, now + kHandoverTime + 1s).empty());
}

}  // namespace
}  // namespace fastdrain
