#include <gmock/gmock.h>

#include "bench/profile/method/features.h"
#include "bench/profile/method/outliers.h"
#include "bench/profile/method/schedule.h"
#include "bench/profile/method/twin.h"
#include "nvme-emu/devices/spec_file.h"
#include "nvme-emu/flash/drive.h"
#include "tests/unit/property.h"

namespace fastdrain::profile {
namespace {

class ModelTarget : public Target {
 public:
  explicit ModelTarget(const flash::DriveSpec& spec) : drive(spec) {}

  [[nodiscard]] Instant now() const override { return now_; }
  void submit(const Transfer& transfer) override {
    const auto operation = transfer.write ? flash::Operation::kWrite : flash::Operation::kRead;
    drive.submit(now_, {0, operation, transfer.offset, transfer.size});
    end = std::max(end, transfer.offset + transfer.size);
  }
  void await_one() override {
    while (completed_.empty()) drive.advance(now_ = drive.next_event().value(), completed_);
    completed_.pop_back();
  }
  void flush() override {
    drive.submit(now_, {0, flash::Operation::kFlush});
    await_one();
  }
  void sleep(Duration time) override { now_ += time; }

  flash::Drive drive;
  Bytes end;

 private:
  Instant now_;
  std::vector<flash::Completion> completed_;
};

Features surveyed(const flash::DriveSpec& spec, Bytes file = 1536_MiB) {
  ModelTarget target(spec);
  const Survey found = survey(target, file, 8_MiB);
  EXPECT_LE(target.end, found.file);
  EXPECT_LE(found.file, file);
  EXPECT_LE(target.drive.counters().written, most_written_by_survey(file, 8_MiB));
  return found.features;
}

// Runs the schedule to its end on a drive that `measure` stands for.
template <typename Measure>
Profile profiled(const Method& method, Measure measure) {
  Profile profile{method, {Node{}}};
  while (const auto size = next_size(method, Estimate(profile), {}, true))
    profile.samples.push_back({0, *size, measure(*size)});
  return profile;
}

Times all_at(double time) { return {time, time, time, time}; }

TEST(Profile, StudentsTIsThatOfTheTables) {
  EXPECT_NEAR(student_t(0.9, 1), 6.314, 0.002);
  EXPECT_NEAR(student_t(0.9, 5), 2.015, 0.002);
  EXPECT_NEAR(student_t(0.95, 29), 2.045, 0.002);
}

TEST(Profile, ChoosesTheEndsAndOthersAtRandom) {
  EXPECT_THAT(chosen_sizes({}), testing::ElementsAre(8_KiB, 64_KiB, 4_MiB));
  EXPECT_EQ(chosen_sizes({.exhaustive = true}).size(), 8 + 126);
  const auto four = chosen_sizes({.points = 4});
  EXPECT_EQ(four.size(), 7);
  EXPECT_THAT(four, testing::IsSupersetOf(chosen_sizes({.points = 3})));
  EXPECT_THAT(four, testing::IsSupersetOf(chosen_sizes({})));
  EXPECT_NE(four, chosen_sizes({.points = 4, .seed = 2}));
}

TEST(Profile, LinesGiveEverySizeAndItsRatio) {
  const Profile profile = profiled({}, [](Bytes size) {
    const double transfer = size / 1_KiB;
    return Times{transfer, 4000 + transfer, 2 * transfer, 2 * transfer};
  });
  EXPECT_EQ(profile.samples.size(), 3 * 6);
  const Estimate estimate(profile);
  EXPECT_EQ(estimate.times.size(), 134);
  EXPECT_NEAR(read_ratio(estimate.times.at(16_KiB)), 4016.0 / 16, 1e-6);
  EXPECT_NEAR(read_ratio(estimate.times.at(4000_KiB)), 2, 1e-6);
  EXPECT_NEAR(write_ratio(estimate.times.at(1_MiB)), 1, 1e-6);
}

TEST(Profile, RepeatsUntilTheConfidenceBoundHolds) {
  // Times of 100 - d and 100 + d in turn. With d = 20, t * s / sqrt(n) is 10.7 at n = 12 and 9.8
  // at 14.
  for (const auto& [d, repetitions] : {std::pair{5, 6}, {20, 14}, {90, 30}}) {
    int sign = 1;
    const Profile profile = profiled({.ranges = {{8_KiB, 8_KiB, 8_KiB}}}, [&, d = d](Bytes) {
      return all_at(100 + d * (sign = -sign));
    });
    EXPECT_EQ(profile.samples.size(), repetitions);
    EXPECT_EQ(Estimate(profile).points.at(8_KiB).settled, repetitions < 30);
  }
}

TEST(Profile, RefinesWhereTheLineIsWorst) {
  const auto bent = [](Bytes size) { return all_at(std::max(size, 300_KiB) / 1_KiB); };
  const auto worst = [&](const Estimate& estimate) {
    double error = 0;
    for (const auto& [size, times] : estimate.times)
      error = std::max(error, std::abs(times[0] / bent(size)[0] - 1));
    return error;
  };
  EXPECT_GT(worst(Estimate(profiled({}, bent))), 0.5);
  const Estimate refined(profiled({.least_repetitions = 2, .fit_error = 0.03}, bent));
  EXPECT_LT(worst(refined), 0.05);
  EXPECT_LT(refined.points.size(), 16);
}

TEST(Profile, FlagsTheNodeThatDiffersAndLeavesItOut) {
  Profile profile{{}, std::vector<Node>(4)};
  for (size_t i = 0; i < 16; ++i) {
    const double noise = 1 + static_cast<double>(i % 3) / 20;
    profile.samples.push_back({i % 4, 8_KiB, {100 * noise, 100, 100, i % 4 == 2 ? 200.0 : 100}});
  }
  const Estimate estimate(profile);
  EXPECT_THAT(estimate.differences, testing::ElementsAre("", "", "random write time +100 %", ""));
  EXPECT_NEAR(estimate.points.at(8_KiB).mean[kRandomWrite], 100, 1e-9);
}

TEST(Profile, ANodeWhoseTimesOnlyScatterIsNotFlagged) {
  Profile profile{{}, std::vector<Node>(4)};
  for (size_t i = 0; i < 160; ++i) {
    const bool disturbed = i % 4 == 1 && i % 5 < 3;
    profile.samples.push_back({i % 4, 8_KiB, {disturbed ? 200.0 : 100, 100, 100, 100}});
  }
  EXPECT_THAT(Estimate(profile).differences, testing::Each(""));
}

TEST(Profile, FindsTheBufferTheCacheAndBothRates) {
  for (const auto& [name, fast, slow] : {std::tuple{"660p-mini", 1800, 100},
                                         {"870-qvo-mini", 487, 169},
                                         {"970-evo-plus-mini", 3300, 1700}}) {
    for (const bool volatile_cache : {true, false}) {
      SCOPED_TRACE(fmt::format("{} {}", name, volatile_cache));
      flash::DriveSpec spec = emu::load_drive(name);
      spec.volatile_cache = volatile_cache;
      const Features found = surveyed(spec);
      // With no flush to go by, the block that each die folds while it rests counts as buffer.
      const bool folds_unseen = !volatile_cache && spec.slc.when_full == flash::WhenFull::kFold;
      const double folded = folds_unseen ? spec.slc_block() * spec.dies() / spec.buffer : 0;
      EXPECT_NEAR(found.buffer_bytes / spec.buffer.real(), 1, std::max(0.1, folded));
      EXPECT_NEAR(found.slc_bytes / spec.slc.size.real(), 1, 0.1);
      EXPECT_NEAR(found.burst_write_rate / (fast * 1e6 / 8), 1, 0.1);
      EXPECT_NEAR(found.sustained_write_rate / (slow * 1e6 / 8), 1, 0.1);
    }
  }
}

TEST(Profile, TakesNoBufferForACache) {
  for (const char* name : {"table1-4th", "table1-32nd"}) {
    for (const bool volatile_cache : {true, false}) {
      flash::DriveSpec spec = emu::load_drive(name);
      spec.volatile_cache = volatile_cache;
      const Features found = surveyed(spec);
      EXPECT_EQ(found.slc_bytes, 0) << name;
      EXPECT_NEAR(found.buffer_bytes / spec.buffer.real(), 1, 0.1) << name;
      EXPECT_NEAR(found.burst_write_rate / spec.sustained_rate().value, 1, 0.02) << name;
      EXPECT_EQ(twin_of(found, 1_GiB).volatile_cache, volatile_cache) << name;
    }
  }
}

TEST(Profile, StopsWritingSoonAfterALargeCacheEnds) {
  const Features found = surveyed(emu::load_drive("970-evo-plus"), 200_GiB);
  EXPECT_NEAR(found.slc_bytes / 42e9, 1, 0.05);
  EXPECT_LT(found.slc_searched_bytes, 60e9);
}

TEST(Profile, TwinIsLikeItsOriginal) {
  for (const char* name : {"table1-16th", "660p-mini", "870-qvo-mini", "970-evo-plus-mini"}) {
    const Features original = surveyed(emu::load_drive(name));
    const flash::DriveSpec model =
        emu::parse_drive(emu::to_toml({twin_of(original, 4_GiB)}), "twin");
    EXPECT_EQ(model.program_suspend, emu::load_drive(name).program_suspend) << name;
    EXPECT_EQ(model.slc.when_full, emu::load_drive(name).slc.when_full) << name;
    const Features twin = surveyed(model);
    for (const auto& [key, member, title] : kFeatures) {
      // A twin reads SLC no faster than the rest, which shows in small reads; see
      // docs/lab/profiler.md.
      if (title == nullptr || std::string_view(key).ends_with("read_iops")) continue;
      EXPECT_NEAR(twin.*member, original.*member, 0.15 * original.*member) << name << " " << key;
    }
  }
}

TEST(Profile, AnyProfileHasATwinThatCanExist) {
  expect_property([](uint64_t seed) {
    std::mt19937_64 random(seed);
    Features found;
    for (const Feature& feature : kFeatures) {
      const bool none = random() % 8 == 0 && !std::string_view(feature.key).ends_with("_rate");
      found.*feature.member = none ? 0 : std::exp2(random() % 45);
    }
    emu::parse_drive(emu::to_toml({twin_of(found, Bytes::of(random() >> (2 + random() % 60)))}),
                     "twin");
  });
}

}  // namespace
}  // namespace fastdrain::profile
