#include <gmock/gmock.h>

#include "bench/colocate/matrix/report.h"
#include "bench/colocate/matrix/run_store.h"
#include "bench/colocate/matrix/setup_json.h"
#include "bench/colocate/matrix/summary.h"
#include "bench/process/scratch.h"
#include "fastdrain/json_files.h"

namespace fastdrain::bench {
namespace {

using nlohmann::json;
using testing::HasSubstr;

Setup setup_of(const std::string& workload, const std::string& arm, uint64_t seed = 1) {
  Setup setup;
  setup.workload.name = workload;
  setup.writer.name = "gunzip";
  setup.arm.name = arm;
  setup.seed = seed;
  return setup;
}

// A run as format 1 stores it.
json run_of(const Setup& setup, double p99, int failed = 0) {
  json run = json::parse(R"({
    "version": 1, "kernel": "6.12", "level": "", "requests": 100, "first_error": "refused",
    "p50_ms": 1, "bulk_mb_per_s": 16, "cpu_busy": 0.5, "percentiles": [[0.5, 1], [0.99, 2]],
    "timeline": {"step_s": 0.2, "latency_ms": [1, null], "dirty_mb": [0, 9],
                 "buffer_fill": [null, null], "dirty_ratio": [20, 5]}})");
  run.update({{"setup", describe_setup(setup)}, {"p99_ms", p99}, {"failed", failed}});
  return run;
}

TEST(Summary, ACellHasTheMedianAndTheRangeOfItsSeeds) {
  const json summary = summarise(
      {run_of(setup_of("db", "pace", 1), 30), run_of(setup_of("db", "vanilla", 1), 100),
       run_of(setup_of("db", "pace", 2), 10, 2), run_of(setup_of("db", "vanilla", 2), 300),
       run_of(setup_of("db", "pace", 3), 12, 1)},
      json::array());
  const json& pace = summary.at("cells").at(0);
  EXPECT_EQ(pace.at("p99_ms"), json({{"median", 12}, {"min", 10}, {"max", 30}}));
  EXPECT_DOUBLE_EQ(pace.at("p99_cut"), 1 - 12.0 / 200);
  EXPECT_EQ(pace.at("failed"), 3);
  EXPECT_THAT(terminal_report(summary), HasSubstr("10.0 - 30.0"));
  EXPECT_THAT(terminal_report(summary), HasSubstr("Requests failed in db, pace"));
}

TEST(Summary, PacingIsSetAgainstTheBestPeerSeedBySeed) {
  // The seeds differ tenfold, which only pairing sees through.
  const auto rival_of = [](std::array<double, 3> paced) {
    json runs;
    for (uint64_t seed = 0; seed < paced.size(); ++seed) {
      const double scale = std::pow(10, seed);
      auto ours = setup_of("db", "pace", seed);
      auto good = setup_of("db", "io-max", seed);
      auto poor = setup_of("db", "bfq", seed);
      ours.arm.policy = "pace";
      good.arm.io_max = 0.7;
      poor.arm.scheduler = "bfq";
      for (const json& run : {run_of(ours, paced.at(seed) * scale), run_of(good, 10 * scale),
                              run_of(poor, 90 * scale), run_of(setup_of("db", "alone", seed), 1)})
        runs.push_back(run);
    }
    return summarise(runs, json::array()).at("rivals").at(0);
  };
  EXPECT_EQ(rival_of({5, 5, 5}).at("peer"), "io-max");
  EXPECT_NEAR(rival_of({5, 5, 5}).at("p99_ratio").at("value"), 0.5, 1e-9);
  EXPECT_EQ(rival_of({4.5, 5, 5.5}).at("verdict"), "ahead");
  EXPECT_EQ(rival_of({8, 10, 11}).at("verdict"), "level");
  EXPECT_EQ(rival_of({19, 20, 21}).at("verdict"), "behind");
}

TEST(Summary, AnArmsCutIsTheMeanOfItsWorkloadsCuts) {
  const json summary =
      summarise({run_of(setup_of("a", "vanilla"), 1000), run_of(setup_of("a", "pace"), 100),
                 run_of(setup_of("b", "vanilla"), 2), run_of(setup_of("b", "pace"), 1)},
                json::array());
  const json& pace = summary.at("arms").at(1);
  EXPECT_DOUBLE_EQ(pace.at("p99_cut"), (0.9 + 0.5) / 2);
  EXPECT_NEAR(pace.at("p99_ms"), 10, 1e-9);
  EXPECT_FALSE(pace.contains("p99_cut_paper_workloads"));
}

TEST(Summary, NamesCanNeitherEndTheScriptNorSteerTheTerminal) {
  const json summary = summarise(
      json::array({run_of(setup_of("</script><!--\x1b[2J\xff", "pace"), 1)}), json::array());
  EXPECT_THAT(html_report(summary), HasSubstr(R"(\u003c/script>\u003c!--)"));
  EXPECT_THAT(html_report(summary), testing::Not(HasSubstr("</script><!--")));
  EXPECT_THAT(terminal_report(summary), testing::Not(HasSubstr("\x1b")));
}

class RunStoreTest : public testing::Test {
 protected:
  const Scratch output{testing::TempDir()};
  const bench::Setup setup = setup_of("db", "pace");
  const std::string first_file = output.path() / "runs/000001.json";
};

TEST_F(RunStoreTest, ARunIsFoundAgainByItsWholeSetup) {
  RunStore(output.path()).add(run_of(setup, 5));
  RunStore(output.path()).add(run_of(setup, 6));
  const RunStore store(output.path());
  ASSERT_NE(store.find(setup), nullptr);
  EXPECT_EQ(store.find(setup)->at("p99_ms"), 6);
  EXPECT_EQ(load_versioned(first_file, 1).at("p99_ms"), 5);
  bench::Setup faster = setup;
  faster.workload.rate *= 2;
  EXPECT_EQ(store.find(faster), nullptr);
}

TEST_F(RunStoreTest, ADamagedRunIsSetAside) {
  RunStore(output.path()).add(run_of(setup, 5));
  std::filesystem::resize_file(first_file, 100);
  EXPECT_EQ(RunStore(output.path()).find(setup), nullptr);
  EXPECT_EQ(std::filesystem::file_size(first_file + ".damaged"), 100);
}

TEST_F(RunStoreTest, ARunOfALaterFormatIsLeftAlone) {
  RunStore(output.path()).add(run_of(setup, 5));
  replace_file(first_file, R"({"version": 2})");
  EXPECT_THROW(RunStore{output.path()}, NewerFormat);
  EXPECT_TRUE(std::filesystem::exists(first_file));
}

TEST_F(RunStoreTest, TwoBenchmarksCannotShareIt) {
  const RunStore first(output.path());
  EXPECT_THAT([&] { RunStore{output.path()}; },
              testing::ThrowsMessage<std::runtime_error>(HasSubstr("another benchmark")));
}

}  // namespace
}  // namespace fastdrain::bench
