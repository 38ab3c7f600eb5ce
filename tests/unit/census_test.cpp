#include "daemon/policy/census.h"

#include <gmock/gmock.h>

namespace fastdrain::policy {
namespace {

using testing::ElementsAre;

class CensusTest : public testing::Test {
 protected:
  void second(const std::vector<ThreadActivity>& activity) { census.update(now_ += 1s, activity); }
  [[nodiscard]] Role role(uint32_t tid) const { return census.threads().at(tid).role; }

  Census census;

 private:
  Instant now_{1h};
};

TEST_F(CensusTest, TellsTwoThreadsOfOneProcessApart) {
  second({{.tid = 1, .pid = 1, .written = 200_KiB, .syncs = 50},
          {.tid = 2, .pid = 1, .written = 90_MiB}});
  EXPECT_EQ(role(1), Role::kProtected);
  EXPECT_EQ(role(2), Role::kBulk);
  EXPECT_EQ(census.waiting(), Waiting::kCommitters);
  EXPECT_THAT(census.exempt(8), ElementsAre(1));
}

TEST_F(CensusTest, SyncsCountForTheThreadThatWritesTheFile) {
  for (int i = 0; i < 3; ++i) {
    second({{.tid = 1, .pid = 1, .inode = 7, .written = 20_MiB},
            {.tid = 2, .pid = 1, .inode = 7, .syncs = 100},
            {.tid = 3, .pid = 1, .inode = 8, .written = 20_MiB}});
    EXPECT_THAT(census.exempt(8), ElementsAre(1, 2));
    EXPECT_EQ(role(3), Role::kBulk);
  }
}

TEST_F(CensusTest, LargeCommitsWaitOnlyBesideAFloodAndAreNeverExempt) {
  const ThreadActivity database{.tid = 1, .pid = 1, .written = 10_MiB, .syncs = 5};
  for (int i = 0; i < 5; ++i) second({database});
  EXPECT_NE(census.waiting(), Waiting::kCommitters);
  second({database, {.tid = 2, .pid = 2, .written = 90_MiB}});
  EXPECT_EQ(role(1), Role::kProtected);
  EXPECT_EQ(census.waiting(), Waiting::kCommitters);
  EXPECT_GE(census.largest_commit(), 2_MiB);
  EXPECT_THAT(census.exempt(8), ElementsAre());
}

TEST_F(CensusTest, TheCommitsOfALoneHeavyDatabaseAreStillTimed) {
  for (int i = 0; i < 5; ++i) second({{.tid = 1, .pid = 1, .written = 10_MiB, .syncs = 5}});
  EXPECT_GE(census.largest_commit(), 2_MiB);
}

TEST_F(CensusTest, TheWaitsOfAnIgnoredThreadDoNotCount) {
  for (int i = 0; i < 5; ++i) second({{.tid = 1, .pid = 1, .syncs = 50, .ignored = true}});
  EXPECT_EQ(census.waiting(), Waiting::kNobody);
}

TEST_F(CensusTest, ACrowdOfCommittersIsWeighedTogether) {
  const auto syncer = [](uint32_t tid) {
    return ThreadActivity{.tid = tid, .pid = tid, .written = 2_MiB, .syncs = 4};
  };
  std::vector<ThreadActivity> threads{{.tid = 1, .pid = 1, .written = 200_KiB, .syncs = 50},
                                      syncer(2)};
  second(threads);
  EXPECT_THAT(census.exempt(64), ElementsAre(2, 1));
  for (uint32_t tid = 3; tid < 34; ++tid) threads.push_back(syncer(tid));
  second(threads);
  EXPECT_THAT(census.exempt(64), ElementsAre(1));
  EXPECT_EQ(role(2), Role::kBulk);
  EXPECT_LT(census.largest_commit(), 512_KiB);
}

TEST_F(CensusTest, AFewSyncsOfItsFileDoNotExcuseAFlood) {
  second({{.tid = 1, .inode = 7, .written = 90_MiB}, {.tid = 2, .inode = 7, .syncs = 5}});
  EXPECT_EQ(role(1), Role::kBulk);
}

TEST_F(CensusTest, CommittersWaitForAFloodThatSharesTheirLog) {
  second({{.tid = 1, .inode = 7, .written = 90_MiB},
          {.tid = 2, .inode = 7, .syncs = 5},
          {.tid = 3, .inode = 7, .written = 80_MiB, .direct = 80_MiB}});
  EXPECT_THAT(census.exempt(8), ElementsAre(1, 2));
}

TEST_F(CensusTest, AFloodersOwnSyncsAndReadsAreNotWaiting) {
  for (int i = 0; i < 5; ++i)
    second({{.tid = 1, .written = 90_MiB, .read = 4_MiB, .reads = 900, .syncs = 9}});
  second({{.tid = 1, .syncs = 2}});
  EXPECT_EQ(census.waiting(), Waiting::kNobody);
}

TEST_F(CensusTest, AProcessThatKeepsWritingLightlyWaits) {
  second({{.tid = 1, .pid = 1, .written = 2_MiB}, {.tid = 9, .pid = 9, .written = 128_KiB}});
  EXPECT_EQ(census.waiting(), Waiting::kNobody);
  second({{.tid = 2, .pid = 1, .written = 2_MiB}, {.tid = 9, .pid = 9, .written = 90_MiB}});
  EXPECT_EQ(census.waiting(), Waiting::kWriters);
  EXPECT_THAT(census.exempt(8), ElementsAre(2));
}

TEST_F(CensusTest, AFloodThatStartsSlowlyIsNoLightWriter) {
  second({{.tid = 9, .pid = 9, .written = 128_KiB}});
  for (int i = 0; i < 3; ++i) second({{.tid = 9, .pid = 9, .written = 25_MiB}});
  EXPECT_EQ(census.waiting(), Waiting::kNobody);
}

TEST_F(CensusTest, SmallReadsWaitAndStreamsDoNot) {
  second({{.tid = 1, .read = 64_MiB, .reads = 512, .seeks = 8}});
  EXPECT_EQ(census.waiting(), Waiting::kNobody);
  second({{.tid = 2, .read = 800_KiB, .reads = 200}});
  EXPECT_EQ(census.waiting(), Waiting::kReaders);
}

TEST_F(CensusTest, LargeReadsWaitIfTheyGoFromFileToFile) {
  second({{.tid = 1, .read = 1_MiB, .reads = 8, .seeks = 1}});
  EXPECT_EQ(census.waiting(), Waiting::kNobody);
  second({{.tid = 1, .read = 5_MiB, .reads = 40, .seeks = 40}});
  EXPECT_EQ(census.waiting(), Waiting::kReaders);
}

TEST_F(CensusTest, ReadingItsInputDoesNotExemptANewFlood) {
  second({{.tid = 1, .pid = 1, .written = 128_KiB, .read = 16_KiB, .reads = 2}});
  EXPECT_THAT(census.exempt(8), ElementsAre());
  second({{.tid = 1, .pid = 1, .read = 16_KiB, .reads = 2}});
  EXPECT_THAT(census.exempt(8), ElementsAre(1));
}

TEST_F(CensusTest, OneCommitAMinuteIsRemembered) {
  second({{.tid = 1, .syncs = 1}});
  for (int i = 0; i < 60; ++i) {
    EXPECT_EQ(census.waiting(), Waiting::kCommitters);
    second({});
  }
  EXPECT_TRUE(census.threads().empty());
  for (int i = 0; i < 31; ++i) second({});
  EXPECT_EQ(census.waiting(), Waiting::kNobody);
}

TEST_F(CensusTest, AFloodTakesBackTheWaitsThatItBeganWith) {
  second({{.tid = 1, .pid = 1, .syncs = 1}});
  second({{.tid = 1, .pid = 1, .written = 90_MiB}});
  EXPECT_EQ(census.waiting(), Waiting::kNobody);
}

TEST_F(CensusTest, ALogThatANewProcessAppendsToEachTimeWaits) {
  second({{.tid = 1, .pid = 1, .inode = 7, .writes = 1}});
  second({{.tid = 2, .pid = 2, .inode = 7, .writes = 1}});
  EXPECT_EQ(census.waiting(), Waiting::kWriters);
}

TEST(Census, CountsTheStreamsThatTakeTurnsAtTheMeter) {
  Census census;
  std::vector<ThreadActivity> threads{{.tid = 1, .pid = 1, .cgroup = 7, .written = 64_MiB},
                                      {.tid = 2, .pid = 2, .cgroup = 7, .written = 64_MiB},
                                      {.tid = 3, .pid = 3, .written = 4_KiB, .syncs = 1}};
  census.update(Instant(1h), threads);
  EXPECT_EQ(census.streams(), 1) << "one flusher writes for both";

  threads.push_back({.tid = 4, .pid = 4, .cgroup = 8, .written = 64_MiB});
  threads.push_back({.tid = 5, .pid = 5, .cgroup = 7, .written = 64_MiB, .syncs = 1});
  threads.push_back({.tid = 6, .pid = 6, .cgroup = 7, .written = 64_MiB, .direct = 64_MiB});
  census.update(Instant(1h) + 1s, threads);
  EXPECT_EQ(census.streams(), 4);

  threads.resize(1);
  census.update(Instant(1h) + 5s, threads);
  EXPECT_EQ(census.streams(), 1) << "the others have stopped";
}

}  // namespace
}  // namespace fastdrain::policy
