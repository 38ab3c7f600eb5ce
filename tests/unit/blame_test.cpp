#include "daemon/status/blame.h"

#include <gmock/gmock.h>

namespace fastdrain::stalls {
namespace {

// The wait is from period 100 to period 110.
class BlameTest : public testing::Test {
 protected:
  // The drive completes `kib` in each period from `first` to `last`, each request within a period.
  void complete(fastdrain_traffic traffic, int first, int last, uint32_t kib) {
    for (int number = first; number < last; ++number) {
      periods.at(number).number = number;
      periods.at(number).work[traffic] = {kib / 256 + 1, kib, kPeriod / 1us, kPeriod / 1us};
    }
  }

  void send(const std::string& name, fastdrain_traffic traffic, int first, int last, uint32_t kib,
            fastdrain_route route = FASTDRAIN_OWN_CALL) {
    const uint32_t pid = name.empty() ? 0 : name.front();
    for (int period = first; period < last; ++period) {
      Submissions& entry = sent.emplace_back();
      entry.key = {static_cast<uint32_t>(period), pid, 0, static_cast<uint8_t>(traffic),
                   static_cast<uint8_t>(route)};
      entry.sender = {5, kib * 1024UL, kib / 256 + 1, pid, 0, 0, {}};
      name.copy(entry.sender.name, name.size());
    }
  }

  void flood(const std::string& name, fastdrain_traffic traffic, int first, int last,
             uint32_t kib) {
    complete(traffic, first, last, kib);
    send(name, traffic, first, last, kib);
  }

  std::string culprit() {
    const WorkRecord record(periods, false);
    WorkTotals totals;
    totals.update(record, start_of(120));
    const Verdict verdict =
        find_culprit({record, totals, sent, [this] { return raid; }}, start_of(100), start_of(110));
    return verdict.party.value_or(Party{}).name + ": " + kCauseNames(verdict.cause);
  }

  std::array<fastdrain_period, FASTDRAIN_PERIODS> periods{};
  std::vector<Submissions> sent;
  std::string raid;
};

TEST_F(BlameTest, AWriterJustBeforeIsNotNamed) {
  flood("innocent", FASTDRAIN_WRITES, 10, 96, 8000);
  EXPECT_EQ(culprit(), ": unknown");
  flood("backup", FASTDRAIN_READS, 99, 112, 4000);
  EXPECT_EQ(culprit(), "backup: read");
  flood("copy", FASTDRAIN_WRITES, 99, 112, 4000);
  EXPECT_EQ(culprit(), "copy: direct");
}

TEST_F(BlameTest, ALightWriterIsNotNamedForTheDrivesOwnStall) {
  flood("innocent", FASTDRAIN_WRITES, 10, 50, 30'000);
  flood("log", FASTDRAIN_WRITES, 50, 112, 200);
  EXPECT_EQ(culprit(), ": unknown");
}

TEST_F(BlameTest, AFlushCountsForTheWritesSinceTheFlushBefore) {
  flood("innocent", FASTDRAIN_WRITES, 50, 80, 9000);
  complete(FASTDRAIN_FLUSHES, 85, 86, 0);
  flood("burst", FASTDRAIN_WRITES, 90, 92, 9000);
  complete(FASTDRAIN_FLUSHES, 109, 110, 0);
  periods.at(109).work[FASTDRAIN_FLUSHES] = {1, 0, 330'000, 330'000};
  EXPECT_EQ(culprit(), "burst: direct");
}

TEST_F(BlameTest, DiscardsAreBlamedOnlyIfTheyHeldTheOthersUp) {
  flood("copy", FASTDRAIN_WRITES, 50, 112, 8000);
  complete(FASTDRAIN_DISCARDS, 99, 112, 100'000);
  EXPECT_EQ(culprit(), "copy: direct");
  complete(FASTDRAIN_WRITES, 99, 112, 500);
  EXPECT_EQ(culprit(), "online discard: online-discard");
  send("fstrim", FASTDRAIN_DISCARDS, 99, 112, 100'000);
  EXPECT_EQ(culprit(), "fstrim: discard");
}

TEST_F(BlameTest, TheKernelsOwnWorkIsNotLaidOnASmallReader) {
  complete(FASTDRAIN_READS, 90, 112, 4000);
  send("grep", FASTDRAIN_READS, 90, 112, 400);
  EXPECT_EQ(culprit(), ": unknown");
  raid = "md1 check";
  EXPECT_EQ(culprit(), "md1 check: raid-sync");
  send("", FASTDRAIN_READS, 90, 112, 3600, FASTDRAIN_SWAP);
  EXPECT_EQ(culprit(), "swap: swap");
}

}  // namespace
}  // namespace fastdrain::stalls
