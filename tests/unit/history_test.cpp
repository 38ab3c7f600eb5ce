#include <gmock/gmock.h>

#include "bench/simulate/player.h"
#include "bench/simulate/workloads.h"
#include "fastdrain/json_files.h"
#include "nvme-emu/state/history_file.h"
#include "nvme-emu/state/q_table_file.h"
#include "tests/unit/small_drive.h"

namespace fastdrain::emu {
namespace {

class DriveHistory : public testing::Test {
 protected:
  DriveHistory() { std::filesystem::create_directory(folder); }
  ~DriveHistory() override { std::filesystem::remove_all(folder); }

  flash::History after_use(flash::SlcPolicyKind policy) {
    spec.slc.policy = policy;
    simulate::Player player(spec, {.fill = 0.5}, 4);
    simulate::Generator load(simulate::Workload::kRandom, spec.capacity, spec.capacity * 3, 1, 0.9);
    for (auto batch = load.next(); !batch.empty(); batch = load.next()) player.play(batch, {});
    return player.drive().ftl().history();
  }

  flash::History after_restart() {
    flash::Drive drive(spec, {.fill = 0.5, .age = 1});
    const StoredHistory stored = load_history(path, spec, false);
    EXPECT_EQ(stored.notice, "");
    drive.recall(stored.history);
    return drive.ftl().history();
  }

  void expect_set_aside(const std::string& cause, int number, bool image_is_new = false) {
    const std::string before = read_file(path, SIZE_MAX / 2);
    const StoredHistory stored = load_history(path, spec, image_is_new);
    EXPECT_THAT(stored.notice, testing::HasSubstr(cause));
    EXPECT_TRUE(stored.history.erases.empty());
    EXPECT_FALSE(std::filesystem::exists(path));
    EXPECT_TRUE(read_file(fmt::format("{}.{}", path.string(), number), SIZE_MAX / 2) == before);
  }

  flash::DriveSpec spec = flash::small_drive(2, 4, 64, 8);
  std::filesystem::path folder = fmt::format("{}history.{}", testing::TempDir(), getpid());
  std::filesystem::path path = history_path_of(folder / "image");
};

TEST_F(DriveHistory, WearAndTheQTableComeBack) {
  const flash::History used = after_use(flash::SlcPolicyKind::kQLearning);
  ASSERT_GT(std::ranges::max(used.erases), 2);
  ASSERT_TRUE(used.learning.q_table.value() != flash::QTable{});
  save_history(path, spec, used);
  EXPECT_TRUE(after_restart() == used);
  EXPECT_TRUE(load_q_table(path) == used.learning.q_table);
}

TEST_F(DriveHistory, LifetimesComeBackAndOutlastAnotherPolicy) {
  const flash::History used = after_use(flash::SlcPolicyKind::kLifetime);
  ASSERT_GT(std::ranges::max(used.learning.lifetimes), 0);
  save_history(path, spec, used);
  spec.slc.policy = flash::SlcPolicyKind::kDwa;
  save_history(path, spec, after_restart());
  spec.slc.policy = flash::SlcPolicyKind::kLifetime;
  EXPECT_TRUE(after_restart() == used);
}

TEST_F(DriveHistory, TheLeastWornBlockIsOpenedNext) {
  flash::Drive drive(spec);
  flash::History worn = drive.ftl().history();
  std::ranges::fill(worn.erases, 9);
  worn.erases[40] = 2;
  drive.recall(worn);
  std::vector<flash::Completion> completed;
  drive.submit({}, {1, flash::Operation::kWrite, {}, spec.block() * 4});
  drive.advance(Instant(10s), completed);
  EXPECT_EQ(drive.ftl().history().erases[40], 3);
}

TEST_F(DriveHistory, AnImageWithoutOneStartsAfreshInSilence) {
  EXPECT_TRUE(after_restart() == flash::Drive(spec, {.fill = 0.5, .age = 1}).ftl().history());
}

TEST_F(DriveHistory, OneThatCannotBeUsedIsNamedAndKept) {
  const flash::History used = after_use(flash::SlcPolicyKind::kLifetime);
  save_history(path, spec, used);
  const nlohmann::json whole = load_versioned(path, 1);
  int number = 0;
  expect_set_aside("earlier image", ++number, true);
  replace_file(path, whole.dump().substr(0, 100));
  expect_set_aside("damaged", ++number);
  for (const char* place : {"/erases", "/erases/3", "/lifetimes", "/lifetimes/5", "/q_values"}) {
    nlohmann::json broken = whole;
    broken[nlohmann::json::json_pointer(place)] = -1;
    replace_file(path, broken.dump());
    expect_set_aside("damaged", ++number);
  }
  save_history(path, spec, used);
  spec = flash::small_drive(4, 4, 32, 8);
  expect_set_aside("other blocks", ++number);

  replace_file(path, R"({"version": 2})");
  EXPECT_THROW(load_history(path, spec, false), NewerFormat);
  EXPECT_TRUE(std::filesystem::exists(path));
}

}  // namespace
}  // namespace fastdrain::emu
