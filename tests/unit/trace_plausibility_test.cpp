#include <random>

#include "tests/unit/trace_files.h"

namespace fastdrain::trace {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

struct Answer {
  std::vector<Request> requests{};
  std::vector<std::string> doubts{};
  std::map<std::string, std::string> assumed_units{};
  bool refused = false;
};

class PlausibilityTest : public TraceTest {
 protected:
  Answer answer(const std::string& text, const ReadOptions& options = {}) {
    Answer found;
    try {
      Reader reader({file(text)}, options);
      reader.for_each([&](const Request& request) { found.requests.push_back(request); });
      found.doubts = reader.catalog().doubts;
      found.assumed_units = reader.catalog().assumed_units;
    } catch (const std::runtime_error&) {
      found.refused = true;
    }
    return found;
  }
};

// As a file system makes them: whole pages, some in sequential runs, at 100 to 10,000 a second.
std::vector<Request> likely_requests(std::mt19937_64& random) {
  const int64_t pages = int64_t{1} << (18 + random() % 11);
  const uint64_t mean_gap_us = 100 << (random() % 7);
  const uint64_t size_classes = 1 + random() % 8;
  const uint64_t one_run_in = 2 + random() % 6;
  std::vector<Request> requests(40 + random() % 40);
  Request last{.offset = {}};
  for (Request& request : requests) {
    request.time = last.time + 1us * (1 + random() % (2 * mean_gap_us));
    request.offset =
        random() % one_run_in == 0 ? last.offset + last.size : 4_KiB * (random() % pages);
    request.size = 4_KiB * (1 << (random() % size_classes));
    request.op = random() % 2 == 0 ? Op::kRead : Op::kWrite;
    last = request;
  }
  return requests;
}

struct UnitsOfFormat {
  int64_t offset;
  int64_t size;
  int64_t time;
  bool operator==(const UnitsOfFormat&) const = default;
};

struct FormatWithUnits {
  const char* header;
  // {0} time, {1} offset, {2} size, {3} R or W, {4} 1 for a read, {5} 1 for a write, {6} SCSI's
  // code
  const char* row;
  UnitsOfFormat usual;
  bool dated = false;        // its clock counts from 1970
  bool time_is_open = true;  // its file does not state that unit
  bool offset_is_open = true;
};

constexpr int64_t kSecond = 1'000'000'000;
constexpr std::array<FormatWithUnits, 11> kFormatsWithUnits{{
    {"", "{0},web,1,{3},{1},{2},2500", {1, 1, 100}, true},
    {"", "0,{1},{2},{3},{0}", {512, 1, kSecond}},
    {"", "{0} 0 {1} {2} {4}", {512, 512, 1}},
    {"", "{0} 48 app {1} {2} {3} 6 0 0a1b", {512, 512, 1}},
    {"", "3,{3},{1},{2},{0}", {1, 1, 1000}, true},
    {"", "{0},{1},{2},{5},1001", {512, 512, kSecond}, true},
    {"Timestamp,Response,IOType,LUN,Offset,Size", "{0},0.001,{3},3,{1},{2}", {1, 1, kSecond}, true},
    {"version,time,op,size,lbn", "1,{0},{6},{2},{1}", {512, 1, kSecond}},
    {"time_us,op,offset,size", "{0},{3},{1},{2}", {1, 1, 1000}, false, false},
    {"",
     R"({{"time_us": {0}, "op": "{3}", "lba": {1}, "length": {2}}})",
     {512, 1, 1000},
     false,
     false},
    {"", "8,0 0 1 {0} 5 Q {3} {1} + {2} [app]", {512, 512, kSecond}, false, false, false},
}};

std::string in_units(const FormatWithUnits& format, const UnitsOfFormat& units,
                     const std::vector<Request>& requests) {
  std::string text = *format.header == '\0' ? "" : std::string(format.header) + "\n";
  for (const Request& request : requests) {
    const int64_t time = (request.time + (format.dated ? 1'600'000'000s : 0s)).count();
    const std::string fraction = std::to_string(time % units.time + units.time).substr(1);
    const bool read = request.op == Op::kRead;
    text +=
        fmt::format(fmt::runtime(format.row),
                    std::to_string(time / units.time) + (units.time > 1000 ? "." + fraction : ""),
                    request.offset.count / units.offset, request.size.count / units.size,
                    read ? 'R' : 'W', read ? 1 : 0, read ? 0 : 1, read ? "28" : "2a") +
        "\n";
  }
  return text;
}

bool same_places(const std::vector<Request>& a, const std::vector<Request>& b) {
  return std::ranges::equal(a, b, [](const Request& x, const Request& y) {
    return x.offset == y.offset && x.size == y.size && x.op == y.op;
  });
}

bool same_times(const std::vector<Request>& found, const std::vector<Request>& truth) {
  return std::ranges::equal(found, truth, [&](const Request& x, const Request& y) {
    return x.time == y.time - truth[0].time;
  });
}

TEST_F(PlausibilityTest, WithAnyUnitOfOffsetsAndSizesNoAnswerIsWrongAndSilent) {
  std::mt19937_64 random(25);
  for (const FormatWithUnits& format : kFormatsWithUnits) {
    for (int round = 0; round < 4 * 16; ++round) {
      constexpr std::array<int64_t, 4> kUnits{1, 512, 1024, 4096};
      const UnitsOfFormat units{kUnits.at(round % 4), kUnits.at(round / 4 % 4), format.usual.time};
      const bool common = std::max(units.offset, units.size) <= 512;
      if (!format.offset_is_open && (units.offset != format.usual.offset || !common)) continue;
      const auto truth = likely_requests(random);
      const std::string text = in_units(format, units, truth);
      const Answer found = answer(text);
      const bool right = same_places(found.requests, truth);
      ASSERT_TRUE(right || found.refused || !found.doubts.empty()) << text;
      ASSERT_TRUE(right || !common) << text;
      ASSERT_TRUE(found.doubts.empty() || units != format.usual) << found.doubts[0] << "\n" << text;
    }
  }
}

// A clock that starts at 0 fits any unit that gives a likely rate. Then the assumption is named.
TEST_F(PlausibilityTest, WithAnyUnitOfTimeNoAnswerIsWrongAndSilent) {
  std::mt19937_64 random(25);
  for (const FormatWithUnits& format : kFormatsWithUnits) {
    for (int round = 0; format.time_is_open && round < 4 * 4; ++round) {
      constexpr std::array<int64_t, 4> kUnits{1, 1000, 1'000'000, kSecond};
      const UnitsOfFormat units{format.usual.offset, format.usual.size, kUnits.at(round % 4)};
      const auto truth = likely_requests(random);
      const std::string text = in_units(format, units, truth);
      const Answer found = answer(text);
      if (found.refused || !found.doubts.empty() || same_times(found.requests, truth)) continue;
      ASSERT_FALSE(format.dated) << text;
      ASSERT_TRUE(found.assumed_units.contains("time")) << text;
    }
  }
}

TEST_F(PlausibilityTest, TheOptionsThatADoubtNamesDecideAndEndIt) {
  const std::string text = "0.5 0 1048576 4096 0\n1.5 0 1052672 4194304 1\n";
  EXPECT_EQ(read(text), "0 write 0 1048576 4096\n1000 read 0 1052672 4194304\n");
  EXPECT_THAT(
      answer(text).doubts,
      ElementsAre(HasSubstr("--format disksim --columns offset=3:bytes,size=4:bytes confirms")));
  const ReadOptions bytes{.format = "disksim", .columns = "offset=3:bytes,size=4:bytes"};
  EXPECT_EQ(read(text, bytes), read(text));
  EXPECT_THAT(answer(text, bytes).doubts, IsEmpty());

  const std::string table = "op,lba,len\nr,16,8\nw,24,16\n";
  EXPECT_EQ(read(table), "0 read disk 8192 4096\n0 write disk 12288 8192\n");
  const Answer kept = answer(table, {.columns = "offset=2:sector,size=3:bytes"});
  EXPECT_EQ(kept.requests[0].size, Bytes{8});
  EXPECT_THAT(kept.doubts, IsEmpty());
}

TEST_F(PlausibilityTest, AStatedUnitIsDoubtedButKept) {
  const Answer found = answer("op,sector,size (bytes)\nr,16,8\nw,24,16\n");
  EXPECT_EQ(found.requests[0].size, Bytes{8});
  EXPECT_THAT(found.doubts, ElementsAre(HasSubstr("size=3:sector")));
  EXPECT_THAT(answer("op,path,offset,size\nr,a,16,8\nw,a,24,16\n").doubts, IsEmpty());
}

TEST_F(PlausibilityTest, ACorrectionHoldsBeyondTheFirstRows) {
  std::string text = "op,lba,len\n";
  for (int i = 0; i < 10; ++i) text += fmt::format("w,{},8\n", 8 * i);
  Catalog catalog;
  SortedFile sorted(file(text), catalog, {}, 4);
  Bytes total;
  for (auto batch = sorted.next(); !batch.empty(); batch = sorted.next()) {
    for (const Request& request : batch) total += request.size;
  }
  EXPECT_EQ(total, 40_KiB);
}

TEST_F(PlausibilityTest, LargeAlignedRequestsInSectorsStay) {
  std::string blkparse;
  std::string disksim;
  for (int i = 1; i <= 20; ++i) {
    blkparse += fmt::format("8,0 0 1 0.{:03} 5 Q R {} + 4096 [a]\n", i, i * i * 37 % 1009 * 4096);
    disksim += fmt::format("{}.5 0 {} 1024 0\n", i, 8 + 1024 * i);
  }
  for (const auto& [text, size] : {std::pair(blkparse, 2_MiB), {disksim, 512_KiB}}) {
    EXPECT_EQ(answer(text).requests.at(0).size, size);
    EXPECT_THAT(answer(text).doubts, IsEmpty());
  }
}

TEST_F(PlausibilityTest, EvenlySpacedRowsWithoutOffsetsMayBeAverages) {
  const std::string log =
      "250, 900, 0, 4096\n250, 70, 1, 4096\n501, 880, 0, 4096\n501, 75, 1, 4096\n";
  EXPECT_THAT(answer(log).doubts, ElementsAre(HasSubstr("log_avg_msec")));
  EXPECT_THAT(answer(log, {.format = "fio-log"}).doubts, IsEmpty());
  EXPECT_THAT(answer("time_s,op,size\n1,w,4096\n2,w,8192\n3,w,512\n").doubts,
              ElementsAre(HasSubstr("may be averages")));
  EXPECT_THAT(answer("25, 900, 0, 4096\n31, 70, 0, 4096\n90, 880, 0, 4096\n").doubts, IsEmpty());
}

TEST_F(PlausibilityTest, WhatNoDriveHasIsDoubted) {
  EXPECT_THAT(answer("8,0 0 1 0.1 5 Q W 9000000000000008 + 8 [a]\n").doubts,
              ElementsAre(HasSubstr("beyond 256 TiB")));
  Reader old_fio({file("1, 90, 0, 4096\n2, 85, 0, 4096\n9, 99, 0, 4096\n", "job_clat.log")});
  listing(old_fio);
  EXPECT_THAT(old_fio.catalog().doubts, ElementsAre(HasSubstr("--columns latency=2:ns")));
}

}  // namespace
}  // namespace fastdrain::trace
