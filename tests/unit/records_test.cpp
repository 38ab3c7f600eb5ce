#include "daemon/state/records.h"

#include "daemon/policy/controller.h"
#include "daemon/status/metrics.h"
#include "fastdrain/drive_profile.h"
#include "tests/unit/kernel_tree.h"

namespace fastdrain {
namespace {

using testing::HasSubstr;

class RecordsTest : public KernelTreeTest {
 protected:
  [[nodiscard]] std::string state_path() const { return files().path("/lib/state.json"); }
};

TEST_F(RecordsTest, WhatWasLearnedStartsTheNextController) {
  Records first(state_path());
  first.remember("eui.1", {400_MBps, 900us, 64_MiB});
  first.close();

  const Records second(state_path());
  EXPECT_FALSE(second.recall("eui.2"));
  policy::Controller controller;
  controller.start_from(second.recall("eui.1").value_or(policy::Learned{}));
  controller.step({}, {.now = Instant(1h)});
  EXPECT_EQ(controller.buffer().drain_rate.u64(), 400'000'000U);
  EXPECT_EQ(controller.buffer().capacity, 64_MiB);
  EXPECT_EQ(controller.unloaded_flush_latency(), 900us);
  EXPECT_FALSE(controller.learned()) << "a guess that no load has tested is not saved again";
}

TEST_F(RecordsTest, AProfileCountsUnlessSomethingWasLearnedSince) {
  nlohmann::json nodes;
  for (const char* identity : {"eui.1", "eui.2"}) {
    const profile::Features found{.flush_latency_p90_us = 700,
                                  .buffer_bytes = 1e6,
                                  .buffer_rate = 1e9,
                                  .burst_write_rate = 9e8,
                                  .sustained_write_rate = 2e8,
                                  .read_rate = 1e9};
    nodes.push_back({{"identity", identity}, {"features", found}, {"surveyed", 2000}});
  }
  put("/lib/profiles/both.json", nlohmann::json{{"version", 1}, {"nodes", nodes}}.dump());
  put("/lib/profiles/broken.json", "{");
  save_state(state_path(),
             {{"eui.1", {{50_MBps, {}, {}}, 1000}}, {"eui.2", {{60_MBps, {}, {}}, 3000}}});

  Records records(state_path());
  EXPECT_EQ(records.recall("eui.1")->drain_rate, 200_MBps);
  EXPECT_EQ(records.recall("eui.1")->unloaded_flush, 700us);
  EXPECT_EQ(records.recall("eui.2")->drain_rate, 60_MBps);
  records.remember("eui.1", {70_MBps, {}, {}});
  EXPECT_EQ(records.recall("eui.1")->drain_rate, 70_MBps);

  const Records told(state_path(), {files().path("/lib/profiles/both.json")});
  EXPECT_EQ(told.recall("eui.2")->drain_rate, 200_MBps);
  EXPECT_THROW(Records(state_path(), {state_path()}), std::runtime_error);
}

TEST_F(RecordsTest, TheMetricsAreRewrittenWithinTenSecondsWithNoNews) {
  const std::string metrics = files().path("/idle.prom");
  Records records(files().path("/state.json"), {});
  Report daemon{{"ConfigRejected", false}, {"Holds", uint64_t{0}}, {"LateTurns", uint64_t{0}}};
  for (const char* text : {"Version", "Policy", "Level", "ActiveProfile"}) daemon[text] = "x";
  for (const Duration at : {0s, 10s, 20s}) {
    // A write that is still under way makes it skip a turn, so it is asked until one has come.
    for (int i = 0; i < 2000 && !std::filesystem::exists(metrics); ++i) {
      records.write_if_due(Instant{} + 1h + at, {daemon, {}}, metrics);
      std::this_thread::sleep_for(5ms);
    }
    ASSERT_TRUE(std::filesystem::remove(metrics)) << to_string(at);
  }
}

TEST_F(RecordsTest, ReadsVersionOne) {
  put("/lib/state.json", R"({"version": 1, "drives": {"eui.1": {"drain_rate": 25000000,
      "unloaded_flush_usec": 5000, "buffer_bytes": 0, "updated": 1797854400}}})");
  EXPECT_EQ(load_state(state_path()).at("eui.1").learned.unloaded_flush, 5ms);
}

TEST_F(RecordsTest, EveryDamagedFileIsKeptAside) {
  const std::vector<std::string> damages{"", "{\"version\": 1, \"dri", "[]",
                                         R"({"version": 1, "drives": 5})",
                                         R"({"version": 1, "drives": {"a": {"drain_rate": -1}}})"};
  for (const auto& damage : damages) {
    put("/lib/state.json", damage);
    EXPECT_TRUE(load_state(state_path()).empty());
    EXPECT_FALSE(files().exists("/lib/state.json")) << damage;
  }
  EXPECT_EQ(files().list("/lib").size(), damages.size());
}

TEST_F(RecordsTest, ANewerReleasesFileIsLeftAlone) {
  put("/lib/state.json", R"({"version": 2})");
  Records records(state_path());
  records.remember("eui.1", {400_MBps, 900us, 64_MiB});
  records.close();
  EXPECT_EQ(files().text("/lib/state.json"), R"({"version": 2})");
}

TEST(LearnedState, ForgetsTheDrivesUnseenForLongest) {
  LearnedState state;
  for (int i = 0; i < 300; ++i) state[std::to_string(i)].updated = i;
  forget_the_oldest(state);
  EXPECT_EQ(state.size(), 256U);
  EXPECT_TRUE(state.contains("44") && !state.contains("43"));
}

TEST(Metrics, EscapesLabelsAndGivesSeconds) {
  Report drive = usage_report({}, {});
  Report daemon{{"ConfigRejected", true}, {"Holds", uint64_t{0}}, {"LateTurns", uint64_t{0}}};
  for (const char* text : {"Version", "Policy", "Level", "ActiveProfile"}) daemon[text] = "x";
  for (const char* text : {"Model", "Firmware", "BufferSource", "Waiting", "Mode"})
    drive[text] = "a\"b\\c\n";
  for (const char* count :
       {"BufferBytes", "BufferCapacityBytes", "DrainRate", "PaceRate", "DirtyBytes",
        "UnloadedFlushUSec", "WrittenBytes", "PacedBytes", "Bursts", "Stalls", "Pauses",
        "PausedUSec", "FsyncCount", "FsyncP99USec"}) {
    drive[count] = uint64_t{2500};
  }
  Tally tally{.written = {}, .flooded = {}, .commit_time = 2s};
  tally.commits.at(fastdrain_bucket_of(1023)) = 3;
  tally.commits.at(fastdrain_bucket_of(1024)) = 1;
  const std::string text = metrics_text({daemon, {{"sda", drive}}, {{"sda", tally}}});
  EXPECT_THAT(text, HasSubstr("{device=\"sda\",le=\"0.001024\"} 3\n"));
  EXPECT_THAT(text, HasSubstr("\nfastdrain_commit_seconds_count{device=\"sda\"} 4\n"));
  EXPECT_THAT(text, HasSubstr(R"(fastdrain_drive_info{device="sda",model="a\"b\\c\n",)"));
  EXPECT_THAT(text, HasSubstr("\nfastdrain_config_rejected 1\n"));
  EXPECT_THAT(text, HasSubstr(" counter\nfastdrain_pauses_total{device=\"sda\"} 2500\n"));
  EXPECT_THAT(text, HasSubstr("operation=\"fsync\",percentile=\"99\"} 0.0025\n"));
  EXPECT_THAT(text, testing::Not(HasSubstr("operation=\"read\"")));
}

}  // namespace
}  // namespace fastdrain
