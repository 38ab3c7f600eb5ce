#include "bench/trace/input/own_format.h"
#include "tests/unit/property.h"
#include "tests/unit/trace_files.h"

namespace fastdrain::trace {
namespace {

using testing::HasSubstr;

struct Access {
  int64_t second;
  bool write;
  int64_t sector;
  int64_t sectors;
};

struct Spelling {
  const char* format;
  const char* header;
  // {0} second, {1} sector, {2} sectors, {3} offset, {4} bytes, {5} R or W, {6} read or write,
  // {7} 1 for a write, {8} 1 for a read, {9} the SCSI code, {10} Read or Write
  const char* row;
};

constexpr std::array<Spelling, 18> kSpellings{{
    {"msr", "", "{0}0000000,web,1,{10},{3},{4},25"},
    {"spc", "", "0,{1},{4},{5},{0}.5"},
    {"disksim", "", "{0} 0 {1} {2} {8}"},
    {"mobile", "", "{1} {2} {4} {7} {0}.1 {0}.2 {0}.3 {0}.4"},
    {"fiu", "", "{0} 48 app {1} {2} {5} 6 0 0a1b"},
    {"alibaba", "", "3,{5},{3},{4},{0}000000"},
    {"tencent", "", "15383{0:05},{1},{2},{7},1001"},
    {"fio-log", "", "{0}, 210000, {7}, {4}, {3}, 0"},
    {"fio", "fio version 3 iolog", "{0} file {6} {3} {4}"},
    {"systor", "Timestamp,Response,IOType,LUN,Offset,Size", "{0}.5,0.1,{5},3,{3},{4}"},
    {"cloudphysics", "version,time,op,size,lbn", "1,{0},{9},{4},{1}"},
    {"wpa", "IO Type,Init Time (s),Size (B),Min Offset", "{10},{0}.5,{4},{3}"},
    {"procmon", "Operation,Path,Result,Detail", R"({10}File,a,SUCCESS,"Offset: {3}, Length: {4}")"},
    {"strace", "", R"({0}.5 p{6}64(3, "", {4}, {3}) = {4})"},
    {"blkparse", "", "8,0 0 1 {0}.5 5 Q {5}S {1} + {2} [my app]"},
    {"ftrace", "# tracer: nop",
     " my app-4 [000] ..... {0}.5: block_rq_issue: 8,0 {5} {4} () {1} + {2} be,0,4 [my app]"},
    {"perf", "", " my app 4 [000] {0}.5: block:block_bio_queue: 8,0 {5}S {1} + {2} [my app]"},
    {"biosnoop", "TIME(s) COMM PID DISK T SECTOR BYTES LAT(ms)",
     "{0}.5 my app 4 sda {5} {1} {4} 0.21"},
}};

std::string spelled(const Spelling& spelling, const std::vector<Access>& accesses) {
  std::string text = std::string(spelling.header) + "\n";
  for (const auto& [second, write, sector, sectors] : accesses) {
    text += fmt::format(fmt::runtime(spelling.row), second, sector, sectors, sector * 512,
                        sectors * 512, write ? 'W' : 'R', write ? "write" : "read", write ? 1 : 0,
                        write ? 0 : 1, write ? "2a" : "28", write ? "Write" : "Read") +
            "\n";
  }
  return text;
}

TEST_F(TraceTest, EachFormatIsReadBackAsItselfAndNoOther) {
  expect_property([this](const std::vector<std::tuple<bool, uint32_t, uint8_t>>& drawn) {
    std::vector<Access> accesses{{1, true, 2048, 8}};
    for (const auto& [write, sector, sectors] : drawn)
      accesses.push_back({std::ssize(accesses) + 1, write, sector, sectors + 1});
    for (const Spelling& spelling : kSpellings) {
      Reader reader({file(spelled(spelling, accesses))});
      RC_ASSERT(reader.format() == spelling.format);
      auto wanted = accesses.begin();
      reader.for_each([&](const Request& request) {
        RC_ASSERT(request.op == (wanted->write ? Op::kWrite : Op::kRead));
        RC_ASSERT(request.offset.count == wanted->sector * 512);
        RC_ASSERT(request.size.count == wanted->sectors * 512);
        ++wanted;
      });
      RC_ASSERT(wanted == accesses.end());
    }
  });
}

TEST_F(TraceTest, WhatAFileCannotSettleIsNamedWithTheOptionThatDoes) {
  EXPECT_THAT(read("5,900,1,512,0\n6,800,0,512,1\n"),
              HasSubstr("fits the formats disksim and fio-log; choose with --format"));
  EXPECT_THAT(read("500, 900, 1, 0, 0\n"), HasSubstr("without log_avg_msec"));
  const std::string bytes = "8,0 0 1 0.1 5 Q W 16 + 4096 [a]\n8,0 0 2 0.2 5 Q W 24 + 512 [a]\n";
  Reader doubtful({file(bytes)});
  EXPECT_EQ(listing(doubtful), "0 write 8:0 8192 4096\n100000 write 8:0 12288 512\n");
  EXPECT_THAT(doubtful.catalog().doubts,
              testing::ElementsAre(HasSubstr("--format blkparse-bytes")));
  EXPECT_EQ(read(bytes, {.format = "blkparse-bytes"}),
            "0 write 8:0 8192 4096\n100000 write 8:0 12288 512\n");
  EXPECT_THAT(read("op,size\n1,512\n"), HasSubstr("op=COLUMN:read=CODE"));
  EXPECT_EQ(read("op,size\n1,512\n0,9\n", {.columns = "op=op:read=1"}),
            "0 read disk -1 512\n0 write disk -1 9\n");
  EXPECT_THAT(read("op,size\n1,512\n0,9\n2,9\n", {.columns = "op=op:read=1"}),
              HasSubstr("trace:4"));
  std::string archive(1024, '\0');
  EXPECT_THAT(read(archive.replace(0, 5, "a.csv").replace(257, 5, "ustar")),
              HasSubstr("unpack it"));
}

TEST_F(TraceTest, WithoutQueuedEventsTheIssuedOrCompletedOnesCount) {
  const std::string completed = "8,0 0 2 0.3 0 C W 16 + 8 [0]\n";
  EXPECT_EQ(read(completed), "0 write 8:0 8192 4096\n");
  EXPECT_EQ(read("8,0 0 1 0.1 5 D W 16 + 8 [a]\n" + completed), "0 write 8:0 8192 4096 200000\n");
}

TEST_F(TraceTest, AProgramsOutputMayBeMixedIntoStraces) {
  EXPECT_EQ(read("read(0, \"ab\", 9) = 2\nwrite(1, \"a\\nb\\n\", 4a\nb\n)   = 4\n"
                 "write(2, \"(\\\"\", 2(\")   = 2\nstray\nhiwrite(1, \"hi\", 2) = 2\n"),
            "0 read <descriptor 0> -1 2\n0 write <descriptor 1> -1 4\n0 write <descriptor 2> -1 2\n"
            "0 write <descriptor 1> -1 2\n");
}

TEST_F(TraceTest, OutputThatLooksLikeStracesOwnIsNotTakenForIt) {
  EXPECT_EQ(
      read("close(3) = 0\n1.2.3 is out\nwrite(1</dev/tty>, \"f(x) = 3\\n\", 9f(x) = 3\n) = 9\n"
           "write(2, \"abc\", 3) = 2\n"),
      "0 write /dev/tty -1 9\n0 write <descriptor 2> -1 2\n");
  EXPECT_EQ(read("close(3) = 0\n[pid 5] write(1, \"a\\n\", 2 <unfinished ...>\n"
                 "[pid 6] read(3, a\n\"z\", 8) = 1\nhi[pid 5] <... write resumed>) = 2\n"),
            "0 read <descriptor 3> -1 1\n0 write <descriptor 1> -1 2\n");
}

TEST_F(TraceTest, WithOnlySuccessfulCallsStraceResumesThemUnannounced) {
  EXPECT_EQ(read("5 close(3) = 0\n5 write(4, \"ab\", 2 <unfinished ...>\n)    = 2\n"
                 "6 pread64(7,  <unfinished ...>\n\"write(1, \", 9, 512) = 9\n"),
            "0 write <descriptor 4> -1 2\n0 read <descriptor 7> 512 9\n");
}

TEST_F(TraceTest, ClocksAndHeadingsAreReadAsOtherLocalesWriteThem) {
  for (const auto& [before, after] : {std::pair("오전 11:59:59.5", "오후 12:00:00.5"),
                                      {"11:59:59,5 a. m.", "12:00:00,5 p. m."},
                                      {"下午11:59:59.5", "上午12:00:00.5"},
                                      {"11:59:59,5 vm.", "12:00:00,5 nm."},
                                      {"11:59:59.5 ÖÖ", "12:00:00.5 ÖS"},
                                      {"11:59:59,5 π.μ.", "12:00:00,5 μ.μ."},
                                      {"11:59:59.5 \u200fق.ظ", "12:00:00.5 \u200fب.ظ"},
                                      {"11.59.59,5", "12.00.00,5"}}) {
    EXPECT_EQ(read(fmt::format("time;op;size\n{};r;1\n{};w;2\n", before, after)),
              "0 read disk -1 1\n1000000 write disk -1 2\n");
  }
  for (const std::string time : {"Elapsed (ms)", "arrival_time_ms"})
    EXPECT_EQ(read(time + ",op,size (4KB)\n1,r,1\n3,w,2\n"),
              "0 read disk -1 4096\n2000 write disk -1 8192\n");
}

TEST_F(TraceTest, NamesAreExportedAsTextAndStayApart) {
  std::string text = own_header(Level::kFile);
  for (const char* name : {"a\tb", "a b", "=1+1", "\x1b[2J\u009b", "\x9b\u011b"})
    text += own_row({.size = Bytes{1}}, Level::kFile, {name}, true);
  EXPECT_EQ(read(text),
            "0 read a\\x09b -1 1\n0 read a b -1 1\n0 read \\x3d1+1 -1 1\n0 read \\x1b[2J\\xc2\\x9b "
            "-1 1\n0 read \\x9b\u011b -1 1\n");
}

}  // namespace
}  // namespace fastdrain::trace
