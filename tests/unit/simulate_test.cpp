#include <gmock/gmock.h>

#include "bench/simulate/knee.h"
#include "bench/simulate/labels.h"
#include "bench/simulate/player.h"
#include "nvme-emu/devices/spec_file.h"
#include "tests/unit/property.h"
#include "tests/unit/small_drive.h"

namespace fastdrain::simulate {
namespace {

using flash::SlcPolicyKind;
using flash::small_drive;
using nlohmann::json;
using trace::Op;

// A tenth of the filled pages gets all the writes, or nine in ten.
json skewed_writes(const flash::DriveSpec& drive, int hot_in_ten, int drive_writes) {
  Player player(drive, {.fill = 1}, 32);
  std::mt19937_64 random(1);
  const int64_t pages = drive.capacity.count / 4096;
  std::vector<trace::Request> requests(pages, {.size = 4_KiB, .op = Op::kWrite});
  while (drive_writes-- > 0) {
    for (auto& request : requests) {
      const bool hot = static_cast<int>(random() % 10) < hot_in_ten;
      request.offset = 4_KiB * static_cast<int64_t>(random() % (hot ? pages / 10 : pages));
    }
    player.play(requests, std::nullopt);
  }
  return player.finish();
}

TEST(Simulate, GreedyCollectionMatchesTheClosedForm) {
  for (const int spare : {200, 400, 600}) {
    const auto drive = small_drive(1, 16, 2000, spare);
    const json result =
        simulate({drive, {Workload::kRandom, drive.capacity}, {.fill = 1, .age = 2}});
    const double expected = flash::greedy_write_amplification(1 - spare / 2000.0);
    EXPECT_NEAR(result["write_amplification"].get<double>() / expected, 1, 0.05);
  }
}

TEST(Simulate, LocalityIsTheShareOfRequestsInTheFirstFifth) {
  for (const double locality : {0.2, 0.6, 0.95}) {
    Generator generator(Workload::kRandom, 5_GiB, {}, 1, locality);
    const auto batch = generator.next();
    const auto hot = std::ranges::count_if(batch, [](auto& each) { return each.offset < 1_GiB; });
    EXPECT_NEAR(static_cast<double>(hot) / static_cast<double>(batch.size()), locality, 0.03);
  }
}

TEST(Simulate, LifetimeLendsVacantBlocksToABurstAndGivesThemBack) {
  auto drive = flash::find_preset("rl-qlc").value();
  drive.slc.policy = SlcPolicyKind::kLifetime;
  const json burst = simulate({drive, {Workload::kSequential, 1_GiB}, {.fill = 0.8}});
  EXPECT_EQ(burst["die_seconds"]["main_write"], 0);
  EXPECT_EQ(burst["die_seconds"]["slc_to_main"], 0);
  const json endless = simulate({drive, {Workload::kSequential, 12_GiB}, {.fill = 0.9}});
  EXPECT_LT(endless["write_amplification"], 1.3);
  for (const json& point : endless["timeline"])
    EXPECT_LE(point["slc_used_bytes"], point["slc_size_bytes"]);
}

TEST(Simulate, CostBenefitBeatsGreedyWhenSomeDataIsHot) {
  auto drive = small_drive(1, 8, 500, 75);
  const double greedy = skewed_writes(drive, 9, 12)["write_amplification"];
  drive.collection = flash::Collection::kCostBenefit;
  EXPECT_LT(skewed_writes(drive, 9, 12)["write_amplification"], 0.95 * greedy);
}

TEST(Simulate, WearLevellingMovesDataThatNeverChanges) {
  auto drive = small_drive(1, 4, 100, 15);
  drive.wear_spread = 0;
  const json without = skewed_writes(drive, 10, 100)["erases"];
  drive.wear_spread = 10;
  const json with = skewed_writes(drive, 10, 100)["erases"];
  EXPECT_EQ(without["least"], 0);
  EXPECT_LT(with["most"].get<int>() - with["least"].get<int>(), 20);
  EXPECT_LT(with["most"], without["most"].get<int>() * 3 / 4);
}

TEST(Simulate, RealDrivesGiveWhatReviewersMeasured) {
  for (const auto& [name, cache, fast, slow] : {std::tuple{"660p", 140, 1800, 100},
                                                {"p1", 140, 1600, 150},
                                                {"870-qvo", 78, 487, 169},
                                                {"970-evo-plus", 42, 3300, 1700}}) {
    // A quarter of the drive, for the test's sake; ftl-figures takes it whole.
    const Bytes quarter = emu::load_drive(name).capacity / 4;
    const Knee knee = find_knee(
        emu::parse_drive(fmt::format("base = '{}'\ncapacity = {}", name, quarter.count), name));
    EXPECT_NEAR(4 * knee.at.real() / 1e9 / cache, 1, 0.1) << name;
    EXPECT_NEAR(knee.before.value / 1e6 / fast, 1, 0.1) << name;
    EXPECT_NEAR(knee.after.value / 1e6 / slow, 1, 0.1) << name;
  }
}

TEST(Simulate, CacheFollowsTheTablesAsTheDriveFills) {
  const auto size = [](const char* name, SlcPolicyKind policy, double fill) {
    auto drive = emu::load_drive(name);
    drive.slc.policy = policy;
    return flash::Ftl(drive, {fill}).state().slc_size;
  };
  EXPECT_NEAR(size("660p", SlcPolicyKind::kTaper, 0).real(), 140e9, 1e8);
  EXPECT_NEAR(size("660p", SlcPolicyKind::kTaper, 0.75).real(), 12e9, 1e8);
  for (const auto& [fill, first, second] :
       {std::tuple{0.1, 56, 40}, {0.35, 40, 30}, {0.8, 10, 5}}) {
    EXPECT_EQ(size("rl-qlc", SlcPolicyKind::kDwa1, fill), 4_MiB * (2138 * first / 100));
    EXPECT_EQ(size("rl-qlc", SlcPolicyKind::kDwa2, fill), 4_MiB * (2138 * second / 100));
  }
  EXPECT_LT(size("rl-qlc", SlcPolicyKind::kDwa1, 1), 4_MiB * 30) << "the data comes first";
}

TEST(Simulate, GeneratedWorkloadsMatchTable4) {
  for (int index = 0; const auto shape = shape_of(static_cast<Workload>(index)); ++index) {
    Generator generator(static_cast<Workload>(index), 32_GiB, std::nullopt, 1);
    std::array<Bytes, 4> by_class{};
    Bytes total;
    Bytes end;
    double requests = 0;
    for (auto batch = generator.next(); !batch.empty(); batch = generator.next()) {
      for (const trace::Request& request : batch) {
        const Bytes size = request.size;
        by_class[size <= 128_KiB ? 0 : size <= 256_KiB ? 1 : size <= 512_KiB ? 2 : 3] += size;
        total += size;
        end = std::max(end, request.offset + size);
        ++requests;
      }
    }
    EXPECT_NEAR(total / shape->total, 1, 0.001);
    EXPECT_NEAR(end / shape->space, 1, 0.002);
    EXPECT_NEAR(total.real() / 1024 / requests / shape->mean_kib, 1, 0.02);
    for (int i = 0; i < 4; ++i) EXPECT_NEAR(100 * (by_class[i] / total), shape->per_cent[i], 0.6);
  }
}

TEST(Simulate, SeedDecidesTheResultOnAnyNumberOfCores) {
  std::vector<fastdrain::simulate::Run> runs;
  for (const uint64_t seed : {1, 1, 2})
    runs.push_back({emu::load_drive("rl-qlc"), {Workload::kOltp, 2_GiB}, {.seed = seed}});
  const auto results = simulate_all(runs, 3);
  EXPECT_EQ(results[0], results[1]);
  EXPECT_NE(results[0]["seconds"], results[2]["seconds"]);
  EXPECT_EQ(results[2], simulate(runs[2]));
}

TEST(Simulate, RemapsWhatLiesBeyondTheDriveAndLosesNoByte) {
  const auto drive = small_drive(2, 8, 50, 10);
  Player player(drive, {}, 4);
  const std::vector<trace::Request> requests{
      {.offset = drive.capacity * 5 + 8_KiB, .size = 4_KiB, .op = Op::kWrite},
      {.offset = 8_KiB, .size = 4_KiB, .op = Op::kWrite},
      {.offset = drive.capacity - 4_KiB, .size = 8_KiB, .op = Op::kWrite}};
  player.play(requests, std::nullopt);
  const json result = player.finish();
  EXPECT_EQ(player.placement().beyond(), 2);
  EXPECT_EQ(result["requests"], 3);
  EXPECT_EQ(result["bytes_written"], 16384);
  EXPECT_EQ(result["data_bytes"], 12288);
}

TEST(Simulate, EveryDriveFinishesEveryLoad) {
  expect_property([](uint64_t seed) {
    std::mt19937_64 random(seed);
    const auto drive = flash::random_small_drive(random);
    Player player(drive, {.fill = 1, .seed = seed}, 1 + random() % 8);
    std::vector<trace::Request> requests(1500);
    Duration time{};
    for (auto& request : requests) {
      request = {.time = time += random() % 100 == 0 ? 1s : 1ms,
                 .offset = Bytes::of(random() % drive.capacity.u64()),
                 .size = Bytes::of(random() % 40'000),
                 .op = random() % 3 == 0 ? static_cast<Op>(random() % 4) : Op::kWrite};
    }
    player.play(requests, seed % 2 == 0 ? std::optional(Instant()) : std::nullopt);
    RC_ASSERT(player.finish()["write_amplification"] >= 1);
    RC_ASSERT(player.drive().counters().programmed.count ==
              player.drive().counters().written.count);
  });
}

TEST(DriveModel, PresetsSurviveBeingWrittenAsToml) {
  for (const auto& preset : flash::presets()) {
    const auto read = emu::parse_drive(emu::to_toml({preset}), preset.name);
    EXPECT_EQ(emu::to_toml(read), emu::to_toml({preset}));
    EXPECT_EQ(simulate({read, {Workload::kRandomMixed, 8_MiB}}),
              simulate({preset, {Workload::kRandomMixed, 8_MiB}}));
  }
  EXPECT_EQ(emu::load_drive("rl-qlc").blocks(), 2138);
}

TEST(SimulatedRuns, EachIsSetAgainstItsOwnTwinWithoutACache) {
  std::vector<json> runs;
  for (const auto& [fill, policy, speed] :
       {std::tuple(0.0, "none", 10), {0.5, "none", 4}, {0.5, "dwa", 6}, {0.9, "dwa", 3}}) {
    json& run = runs.emplace_back();
    for (const auto& [key, title] : kSettings) run[key] = 1;
    run.update({{"fill", fill}, {"slc_policy", policy}, {"write_mb_per_s", speed}});
  }
  EXPECT_EQ(gain_from_cache(runs, runs[2]), 1.5);
  EXPECT_TRUE(gain_from_cache(runs, runs[3]).is_null());
}

}  // namespace
}  // namespace fastdrain::simulate
