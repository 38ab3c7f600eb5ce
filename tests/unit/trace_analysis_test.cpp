#include <random>

#include "bench/trace/analysis/analysis.h"
#include "bench/trace/analysis/presentation.h"
#include "bench/trace/analysis/sizes.h"
#include "fastdrain/percentile.h"
#include "tests/unit/trace_files.h"

namespace fastdrain::trace {
namespace {

using nlohmann::json;

class AnalysisTest : public TraceTest {
 protected:
  json analysis(const std::string& text, const std::vector<std::string>& trees = {}) {
    Reader reader({file(text)});
    return analyze(reader, trees);
  }
};

TEST_F(AnalysisTest, CountsSizesSequentialityLocalityAndTheQueue) {
  const json result = analysis(
      "time_ms,op,offset,size,latency_ms\n0,r,0,4096,30\n10,w,1048576,512,10\n15,r,4096,4096,5\n20,"
      "r,1044480,8192,20\n30,f,0,0,1\n");
  EXPECT_EQ(result["read_share"], 0.75);
  EXPECT_EQ(result["read_write_ratio"], 3);
  EXPECT_EQ(result["read_write_ratio_of_bytes"], 32);
  EXPECT_EQ(result["flushes"], 1);
  EXPECT_EQ(result["sizes"][1]["up_to"], 4096);
  EXPECT_EQ(result["sizes"][1]["reads"], 2);
  EXPECT_EQ(result["sizes"][1]["latency"]["p99_ms"], 30);
  EXPECT_EQ(result["sequential"], json({{"all", 0.25}, {"reads", 1.0 / 3}, {"writes", 0}}));
  // The last read spans both buckets.
  EXPECT_EQ(result["locality"]["histogram"]["accesses"], json({3, 2}));
  EXPECT_EQ(result["locality"]["share_of_hottest_10_percent"], 0.6);
  EXPECT_EQ(result["queue"]["max"], 3);
  EXPECT_DOUBLE_EQ(result["queue"]["mean"], 65.0 / 40);
  EXPECT_EQ(result["unavailable"]["files"], "the trace names no files");
}

TEST_F(AnalysisTest, KeepsTheBucketsOfALargeDriveApart) {
  constexpr int64_t kBuckets = 140'000;
  std::string text = "op,offset,size\n";
  for (const char op : {'w', 'r'}) {
    for (int64_t i = 0; i < kBuckets; ++i)
      text += fmt::format("{},{},4096\n", op, (3_MiB * (i * 7919 % kBuckets)).count);
  }
  const json result = analysis(text + "r,3149824,4096\n");
  EXPECT_EQ(result["locality"]["buckets"], kBuckets);
  EXPECT_EQ(result["locality"]["hottest"][0]["bucket"], 3);
  EXPECT_EQ(result["footprint"]["objects"], kBuckets + 1);
  EXPECT_EQ(result["footprint"]["active_objects"], kBuckets);
  EXPECT_EQ(result["dependencies"].back()["read_after_write"], 1);
}

TEST_F(AnalysisTest, FindsPeaksBurstsAndLoadPhases) {
  std::string text = "time_s,op,size\n";
  for (int second = 0; second <= 20; ++second) {
    for (int i = 0; i < (second < 2 ? 30 : second == 10 ? 42 : 1); ++i)
      text += fmt::format("{},{},1000\n", second, second < 2 ? 'r' : 'w');
  }
  const json result = analysis(text);
  EXPECT_EQ(result["rates"]["average_iops"], 6);
  EXPECT_EQ(result["rates"]["peak_iops"], 42);
  EXPECT_EQ(result["rates"]["peak_bytes_per_second"], 42000);
  EXPECT_EQ(result["bursts"], json::parse(R"([
      {"start_seconds": 0, "seconds": 2, "requests": 60, "share_of_requests": 0.5, "bytes": 60000, "load_phase": true},
      {"start_seconds": 10, "seconds": 1, "requests": 42, "share_of_requests": 0.35, "bytes": 42000, "load_phase": false}])"));
  EXPECT_TRUE(result["queue"].is_null());
  EXPECT_EQ(result["unavailable"]["locality"], "the trace has no offsets");

  const json long_trace = analysis(text + "5000,w,1\n")["rates"];
  EXPECT_EQ(long_trace["step_seconds"], 4);
  EXPECT_EQ(long_trace["read_iops"][0], 15);
  EXPECT_EQ(long_trace["peak_iops"], 42);
}

TEST_F(AnalysisTest, AShortTraceHasFinerSteps) {
  const json fine =
      analysis("time_us,op,size\n0,r,1\n150,r,1\n2500,w,1\n90000,w,1\n")["rates"]["fine"];
  EXPECT_EQ(fine["step_seconds"], 0.001);
  ASSERT_EQ(fine["read_iops"].size(), 91);
  EXPECT_EQ(fine["read_iops"][0], 2000);
  EXPECT_EQ(fine["write_iops"][1], 0);
  EXPECT_EQ(fine["write_iops"][2], 1000);
  EXPECT_TRUE(analysis("time_s,op,size\n0,r,1\n20,r,1\n")["rates"]["fine"].is_null());
}

TEST_F(AnalysisTest, DescribesFilesAndWhatIsTouchedOfThemAndOfATree) {
  put("/game/level.PAK", std::string(999, 'x'));
  put("/game/deep/unused.pak", std::string(2899, 'x'));
  put("/game/save", std::string(99, 'x'));
  const json result =
      analysis(fmt::format("op,path,offset,size\nr,{0}/level.PAK,0,100\nr,{0}/"
                           "level.PAK,300,100\nr,{0}/level.PAK,50,100\nw,{0}/./save,0,50\n",
                           files().path("/game")),
               {files().path("/game")});
  EXPECT_EQ(result["touched"]["touched_bytes"], 300);
  EXPECT_EQ(result["touched"]["most_used"][0]["touched_share"], 0.25);
  EXPECT_EQ(result["touched_of_tree"]["share_of_files"], 2.0 / 3);
  EXPECT_EQ(result["touched_of_tree"]["share_of_bytes"], 300.0 / 4000);
  EXPECT_EQ(result["tree"]["by_type"][1],
            json({{"type", "pak"}, {"files", 2}, {"bytes", 3900}, {"reads", 3}, {"writes", 0}}));
  EXPECT_EQ(result["tree"]["by_size"][2]["up_to"], 4096);
  EXPECT_EQ(result["tree"]["largest"][0]["bytes"], 2900);
  EXPECT_EQ(result["files"]["bytes"], 1100);
  EXPECT_EQ(result["footprint"],
            json({{"objects", 2}, {"bytes", 1100}, {"active_objects", 1}, {"active_bytes", 1000}}));
  EXPECT_EQ(result["dependencies"][0]["read_after_read"], 2.0 / 3);
  EXPECT_EQ(result["unavailable"]["rates"], "the trace has no times");
}

TEST_F(AnalysisTest, ABlockTraceThatNamesFilesGetsTheirFigures) {
  put("/Game/data/a.pak", std::string(16383, 'x'));
  put("/Game/b.pak", std::string(16383, 'x'));
  const json result = analysis(R"(IO Type,Path Name,Init Time (s),Size (B),Min Offset
Read,D:\Steam\game\DATA\a.pak,1.5,4096,0x900000
Read,D:\Steam\game\DATA\a.pak,1.6,8192,0x900000
Read,D:\Other\b.pak,1.7,4096,0x100000
Write,Unknown (0x0),1.8,4096,0x0
)",
                               {files().path("/Game")});
  EXPECT_EQ(result["level"], "block");
  EXPECT_EQ(result["footprint"]["bytes"], 16384);
  EXPECT_EQ(result["files"]["files"], 2);
  EXPECT_EQ(result["files"]["bytes"], 16384 + 4096);
  EXPECT_EQ(result["touched"]["most_used"][0]["touched_share"], 0.5);
  EXPECT_EQ(result["touched_of_tree"]["share_of_bytes"], 0.25);
}

TEST_F(AnalysisTest, GivesDailyFootprintsActiveFilesAndUsers) {
  const json result = analysis(
      "date,account,op,path,size\n2010-03-01,ann,upload,a,100\n2010-03-01,bob,download,a,100\n"
      "2010-03-01,bob,download,b,300\n2010-03-03,bob,download,a,100\n");
  EXPECT_EQ(result["footprint_over_time"].back(), json::parse(R"({"window_seconds": 86400,
      "traffic_bytes": [500, 0, 100], "bytes": [400, 0, 100], "active_bytes": [100, 0, 0]})"));
  EXPECT_EQ(result["active_files"]["share_of_files"], 0.5);
  EXPECT_EQ(result["active_files"]["share_of_reads"], 2.0 / 3);
  EXPECT_EQ(result["active_files"]["share_of_bytes_read"], 0.4);
  ASSERT_EQ(result["users"].size(), 2);
  EXPECT_EQ(result["users"][0]["user"], "bob");
  EXPECT_EQ(result["users"][0]["bytes_read"], 500);
  EXPECT_EQ(result["users"][0]["files"], 2);
  EXPECT_EQ(result["users"][1]["writes"], 1);
}

TEST_F(AnalysisTest, TheReportFitsItsFiguresToTheTrace) {
  using testing::ContainsRegex;
  using testing::HasSubstr;
  Presentation report("");
  report.add_analysis(
      analysis("time_s,op,size,latency_ms,lane\n0,r,4096,1,a\n3456000,w,4096,2,b\n"));
  EXPECT_THAT(report.text(), HasSubstr("2 requests moved 8 KiB in 40 days, at 0.00000058 IOPS"));
  EXPECT_THAT(report.text(), ContainsRegex("p50, ms +max\n"));
  EXPECT_THAT(report.text(), HasSubstr("Busiest second  Busiest 2048 s"));
  EXPECT_THAT(report.text(), HasSubstr("Columns not used: lane."));
  EXPECT_THAT(report.text(), HasSubstr("no column was read as offsets"));
}

struct BlockAccess {
  int64_t ms;
  bool write;
  bool overlaps;  // a sector that was used before
};
using AccessesByBlock = std::map<std::pair<int64_t, int64_t>, std::vector<BlockAccess>>;

double naive_dependency(const AccessesByBlock& blocks, bool first, bool second, double seconds) {
  double firsts = 0;
  double followed = 0;
  for (const auto& [block, list] : blocks) {
    for (size_t i = 0; i < list.size(); ++i) {
      if (list[i].write != first) continue;
      ++firsts;
      followed += i + 1 < list.size() && list[i + 1].write == second && list[i + 1].overlaps &&
                          static_cast<double>(list[i + 1].ms - list[i].ms) <= seconds * 1000
                      ? 1
                      : 0;
    }
  }
  return followed / firsts;
}

// By window: the blocks with at least so many accesses.
std::map<int64_t, int64_t> naive_footprints(const AccessesByBlock& blocks, int64_t window_ms,
                                            int least) {
  std::map<int64_t, int64_t> footprints;
  for (const auto& [block, list] : blocks) {
    std::map<int64_t, int> counts;
    for (const BlockAccess& access : list)
      footprints[access.ms / window_ms] += ++counts[access.ms / window_ms] == least ? 1 : 0;
  }
  return footprints;
}

TEST_F(AnalysisTest, DependenciesAndFootprintsMatchANaiveCount) {
  std::mt19937 random(6);
  std::string text = "time_ms,op,device,offset,size\n";
  AccessesByBlock blocks;
  std::set<std::pair<int64_t, int64_t>> sectors;
  int64_t now = 0;
  for (int i = 0; i < 1500; ++i) {
    now += i == 0 ? 0 : random() % 50 == 0 ? random() % 200'000 : random() % 20;
    const int64_t device = random() % 2;
    const int64_t offset = random() % 3'000'000;
    const int64_t size = 1 + random() % (i % 100 == 0 ? 2'000'000 : 30'000);
    const bool write = random() % 3 == 0;
    text += fmt::format("{},{},{},{},{}\n", now, write ? 'w' : 'r', device, offset, size);
    for (int64_t block = offset / 4096; block * 4096 < offset + size; ++block) {
      bool overlaps = false;
      for (int64_t sector = std::max(block * 8, offset / 512);
           sector < block * 8 + 8 && sector * 512 < offset + size; ++sector)
        overlaps |= !sectors.insert({device, sector}).second;
      blocks[{device, block}].push_back({now, write, overlaps});
    }
  }
  const json result = analysis(text);
  ASSERT_GE(result["dependencies"].size(), 8);
  for (const json& row : result["dependencies"]) {
    const double window =
        row["window_seconds"].is_null() ? INFINITY : row["window_seconds"].get<double>();
    EXPECT_DOUBLE_EQ(row["read_after_write"], naive_dependency(blocks, true, false, window));
    EXPECT_DOUBLE_EQ(row["write_after_write"], naive_dependency(blocks, true, true, window));
    EXPECT_DOUBLE_EQ(row["read_after_read"], naive_dependency(blocks, false, false, window));
    EXPECT_DOUBLE_EQ(row["write_after_read"], naive_dependency(blocks, false, true, window));
  }
  EXPECT_EQ(result["footprint"]["bytes"], blocks.size() * 4096);
  EXPECT_EQ(result["footprint"]["active_objects"], naive_footprints(blocks, INT64_MAX, 2)[0]);
  ASSERT_GE(result["footprint_by_window"].size(), 2);
  for (const json& row : result["footprint_by_window"]) {
    const int64_t window = row["window_seconds"].get<int64_t>() * 1000;
    for (const auto& [key, least] : {std::pair{"bytes", 1}, {"active_bytes", 2}}) {
      Bytes sum;
      Bytes most;
      for (const auto& [index, count] : naive_footprints(blocks, window, least)) {
        sum += 4_KiB * count;
        most = std::max(most, 4_KiB * count);
      }
      EXPECT_DOUBLE_EQ(row[std::string("mean_") + key], sum / Bytes{now / window + 1});
      EXPECT_EQ(row[std::string("max_") + key], most.count);
    }
  }
}

TEST(LatencyHistogram, IsWithinAPercentOfTheExactPercentile) {
  std::mt19937_64 random(6);
  LatencyHistogram histogram;
  std::vector<Duration> all;
  while (all.size() < 5000) {
    const uint64_t shift = 24 + random() % 40;
    histogram.add(all.emplace_back(random() >> shift));
  }
  for (const double share : {0.01, 0.1, 0.25, 0.5, 0.9, 0.99, 0.999, 1.0}) {
    const double exact = to_seconds(percentile(all, share));
    EXPECT_NEAR(to_seconds(histogram.percentile(share)), exact, exact / 100);
  }
}

}  // namespace
}  // namespace fastdrain::trace
