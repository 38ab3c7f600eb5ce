#include <gmock/gmock.h>

#include "bench/control/random_scenario.h"
#include "bench/replay/replay.h"
#include "daemon/recorder/dump_file.h"
#include "fastdrain/json_files.h"

namespace fastdrain::recorder {
namespace {

void record_run(FlightRecorder& recorder, uint32_t drive, simulate::Scenario scenario) {
  scenario.watch = [&](const auto& seen, const auto& decision, const auto& controller) {
    recorder.record(drive, {}, seen, decision, controller);
  };
  run(scenario);
  recorder.interrupt(drive);
}

simulate::Scenario flood_of(Duration length) {
  return {.drive = devices::find_preset("table1-32nd").value(), .length = length};
}

size_t steps_of(const FlightRecorder& recorder, uint32_t drive) {
  size_t steps = 0;
  for (const Segment& segment : recorder.recording().at(drive)) steps += segment.steps.size();
  return steps;
}

Dump dump_from(const std::string& text) {
  const std::string path = testing::TempDir() + "recorder-test.json";
  replace_file(path, text);
  return load_dump(path);
}

// This fails if a member of the controller's state is missing from dump_file.cpp.
TEST(FlightRecorder, ADumpReplaysToTheSameDecisionsUnderEveryLaw) {
  std::set<policy::Law> laws;
  for (uint64_t seed = 1; seed <= 20; ++seed) {
    simulate::Scenario scenario = simulate::random_scenario(seed, 100_MBps);
    scenario.length = 4s;
    scenario.hints = seed % 5 == 0;
    scenario.cgroup = seed % 7 == 0;
    FlightRecorder recorder;
    record_run(recorder, 3, scenario);
    const Dump dump = dump_from(dump_text(recorder.recording()));
    const auto steps = replay::replay(dump.drives.at(3));
    EXPECT_EQ(steps.size(), steps_of(recorder, 3));
    EXPECT_TRUE(std::ranges::all_of(steps, &replay::ReplayedStep::agrees)) << "seed " << seed;
    laws.insert(steps.back().law);
  }
  EXPECT_EQ(laws.size(), policy::kLawNames.names.size());
}

TEST(FlightRecorder, AReplayShowsWhereAnotherControllerWouldDiffer) {
  simulate::Scenario scenario = flood_of(2s);
  scenario.tuning.flush.target_share = 2;
  FlightRecorder recorder;
  record_run(recorder, 0, scenario);
  const Dump dump = dump_from(dump_text(recorder.recording()));
  const auto steps = replay::replay(dump.drives.at(0));
  EXPECT_FALSE(std::ranges::all_of(steps, &replay::ReplayedStep::agrees));
}

TEST(FlightRecorder, ALongFloodKeepsItsEndAndSparesAShortOneElsewhere) {
  FlightRecorder recorder;
  record_run(recorder, 1, flood_of(2s));
  const size_t short_one = steps_of(recorder, 1);
  record_run(recorder, 2, flood_of(120s));
  EXPECT_EQ(steps_of(recorder, 1), short_one);
  EXPECT_LE(short_one + steps_of(recorder, 2), FlightRecorder::kMostSteps + 256);
  EXPECT_GT(steps_of(recorder, 2), FlightRecorder::kMostSteps / 2);
  EXPECT_GT(recorder.recording().at(2).back().start.drive.seen.now, Instant(1h) + 118s);
}

TEST(FlightRecorder, KeepsNothingOfADriveThatNobodyFloods) {
  simulate::Scenario scenario = flood_of(20s);
  scenario.bulk = false;
  FlightRecorder recorder;
  record_run(recorder, 0, scenario);
  EXPECT_TRUE(recorder.recording().empty());
}

TEST(DumpFile, RefusesWhatIsNoDumpAndNamesTheFile) {
  for (const char* text :
       {"", "[]", R"({"version": 1})", R"({"version": 2, "release": "9", "segments": []})",
        R"({"version": 1, "release": "1", "segments": [{"drive": 0, "start": {"law": "new"}}]})",
        R"({"version": 1, "release": "1", "segments": [{"drive": 0, "start": {}, "steps": 1}]})"}) {
    EXPECT_THAT([&] { dump_from(text); }, testing::ThrowsMessage<std::runtime_error>(
                                              testing::HasSubstr("recorder-test.json")))
        << text;
  }
}

}  // namespace
}  // namespace fastdrain::recorder
