#include <linux/blktrace_api.h>

#include "tests/unit/property.h"
#include "tests/unit/trace_files.h"

namespace fastdrain::trace {
namespace {

using testing::HasSubstr;

constexpr const char* kMsrRows =
    "128166372000000000,web,1,Write,8192,4096,2500\n"
    "128166372015000000,web,1,Read,512,16384,10\n";
constexpr const char* kMsrListing = "0 write web_1 8192 4096 250\n1500000 read web_1 512 16384 1\n";

TEST_F(TraceTest, ReadsEachTableWithoutAHeader) {
  EXPECT_EQ(read(kMsrRows), kMsrListing);
  EXPECT_EQ(read("0,16,512,W,0.5\n2,3,1024,r,0.75,more"),
            "0 write 0 8192 512\n250000 read 2 1536 1024\n");
  EXPECT_EQ(read("1000 0 16 8 1\n3000 0 1 1 0\n"), "0 read 0 8192 4096\n2 write 0 512 512\n");
  EXPECT_EQ(read("1000 0 16 8 1\n1000.5 0 1 1 0\n"), "0 read 0 8192 4096\n500 write 0 512 512\n");
  EXPECT_EQ(read("16\t\t8\t\t4096\t\t5\t\t9.5\t\t9.6\t\t9.7\t\t9.75\n"),
            "0 write disk 8192 4096 250000\n");
  EXPECT_EQ(read("89966527365 4892 syslogd 16 8 W 6 0 0a1b\n"), "0 write 6_0 8192 4096\n");
}

TEST_F(TraceTest, ReadsEachTableWithAHeader) {
  EXPECT_EQ(read("version,time,op,size,lbn\n1,7,2a,512,16\n1,8,12,36,0\n1,9,88,1024,1\n"),
            "0 write disk 8192 512\n2000000 read disk 512 1024\n");
  EXPECT_EQ(read("Timestamp,Response,IOType,LUN,Offset,Size\n9.5,,W,3,0,512\n9.1,0.5,,3,0,512\n9."
                 "25,0.001,R,3,4096,512\n"),
            "0 read 3 4096 512 1000\n250000 write 3 0 512\n");
  EXPECT_EQ(read("IO Type;Init Time (s);IO Time (\xb5s);Size (B);Min "
                 "Offset;Disk\r\nRead;1,079;87,200;16.384;0x400;1\r\n"),
            "0 read 1 1024 16384 87\n");
  EXPECT_EQ(read(R"("Time of Day","Operation","Path","Result","Detail"
"11:59:59.5 PM","ReadFile","C:\a, b","SUCCESS","Offset: 1,024, Length: 28,672, Priority: Normal"
"11:59:59.6 PM","ReadFile","C:\a, b","END OF FILE","Offset: 9, Length: 1"
"11:59:59.7 PM","RegQueryValue","HKLM","SUCCESS","two
lines"
"12:00:00.5 AM","WriteFile","C:\c","SUCCESS","Offset: -1, Length: 2")"),
            "0 read C:\\a, b 1024 28672\n1000000 write C:\\c -1 2\n");
}

TEST_F(TraceTest, ReadsAnyTableByItsHeadingsOrAMapping) {
  EXPECT_EQ(read("Date,Action,File,Size\n2010-03-01 10:00:00,upload,a.jpg,2 "
                 "KiB\n2010-03-01T12:00:01+02:00,download,a.jpg,2048\n"),
            "0 write a.jpg -1 2048\n1000000 read a.jpg -1 2048\n");
  EXPECT_EQ(read("7,R,16,4,100\n7,W,0,1,350\n",
                 {.columns = "device=1,op=2,offset=3:sector,size=4:KiB,time=5:us"}),
            "0 read 7 8192 4096\n250 write 7 0 1024\n");
  EXPECT_EQ(read("when,op,len\n1,r,5\n3,w,6\n", {.columns = "time=when:ms"}),
            "0 read disk -1 5\n2000 write disk -1 6\n");
}

TEST_F(TraceTest, ReadsFioLogs) {
  EXPECT_EQ(read("fio version 2 iolog\n/a b add\n/a b open\n/a b read 0 512\n/a b wait 300 0\n/a b "
                 "sync 0 0\n/a b close\n"),
            "0 read /a b 0 512\n300 flush /a b -1 0\n");
  EXPECT_EQ(read("fio version 3 iolog\n5 f add\n20 f write 512 1024\n50 f trim 0 512\n"),
            "0 write f 512 1024\n30 discard f 0 512\n");
}

TEST_F(TraceTest, FollowsDescriptorsThroughStrace) {
  EXPECT_EQ(read(R"(1 10:00:00.000001 openat(AT_FDCWD, "/a\303\251", O_RDWR) = 3 <0.000001>
1 10:00:00.000002 clone(flags=CLONE_VM|CLONE_FILES <unfinished ...>
2 10:00:00.000003 read(3,  <unfinished ...>
1 10:00:00.000004 <... clone resumed>) = 2 <0.000002>
2 10:00:00.000009 <... read resumed>") = 7 \"", 100) = 10 <0.000006>
1 10:00:00.000010 dup2(3, 1strace: Process 3 attached
) = 1 <0.000001>
1 10:00:00.000011 write(1, "x", 5) = 5 <0.000002>
1 10:00:00.000012 read(3, 0x1, 5) = -1 EFAULT (Bad address) <0.000001>
2 10:00:00.000013 pread64(4</b>, "", 9, 512) = 9 <0.000001>
2 10:00:00.000014 +++ exited with 0 +++
)"),
            "0 read /a\u00e9 0 10 6\n8 write /a\u00e9 10 5 2\n10 read /b 512 9 1\n");
}

TEST_F(TraceTest, ACompletionEndsTheRequestsThatWereMerged) {
  EXPECT_EQ(read("8,0 0 1 0.000000000 5 Q WS 16 + 8 [a]\n8,0 0 2 0.000010000 5 Q W 24 + 8 [a]\n8,0 "
                 "0 3 0.000011000 5 M W 24 + 8 [a]\n"
                 "8,0 0 4 0.000020000 5 Q FWS [a]\n8,0 0 5 0.000030000 5 Q DS 0 + 8 [a]\n8,0 0 6 "
                 "0.000040000 5 Q RA 32 + 8 [a]\n"
                 "8,0 1 1 0.000100000 0 C W 16 + 16 [0]\nCPU0 (sda):\n Reads Queued: 1, 4KiB\n"),
            "0 write 8:0 8192 4096 100\n10 write 8:0 12288 4096 90\n20 flush 8:0 -1 0\n30 discard "
            "8:0 0 4096\n40 read 8:0 16384 4096\n");
}

TEST_F(TraceTest, MergesBlktracesFilesByTime) {
  const auto event = [](uint64_t microseconds, uint32_t action, uint64_t sector) {
    blk_io_trace raw{};
    raw.magic = BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION;
    raw.time = microseconds * 1000;
    raw.sector = sector;
    raw.bytes = 512;
    raw.action = action | BLK_TC_ACT(BLK_TC_READ);
    raw.device = 8U << 20U;
    return std::string(reinterpret_cast<char*>(&raw), sizeof(raw));
  };
  file(event(1, BLK_TA_QUEUE, 1) + event(9, BLK_TA_COMPLETE, 2), "sda.blktrace.0");
  file(event(2, BLK_TA_QUEUE, 2) + event(4, BLK_TA_COMPLETE, 1), "sda.blktrace.1");
  file("", "sda.blktrace.2");
  Reader reader({files().path("/sda")});
  EXPECT_EQ(listing(reader), "0 read 8:0 512 512 3\n1 read 8:0 1024 512 7\n");
  EXPECT_THAT(read(event(1, BLK_TA_QUEUE, 1) + "cut"),
              HasSubstr("event 2: the file ends within it"));
}

TEST_F(TraceTest, AFileAsPeopleSaveItReadsLikeACleanOne) {
  std::string utf16 = "\xff\xfe";
  for (const char c : std::string(kMsrRows)) utf16 += {c, '\0'};
  for (const std::string& text : std::vector<std::string>{
           utf16, std::string("\xef\xbb\xbfMy trace\r\n\r\n") + kMsrRows + "\n,,,\n",
           "128166372000000000;WEB;1;WRITE;8.192;4.096;2.500\r128166372015000000;web;1;read;512;16."
           "384;10",
           "TIMESTAMP\tHostname\tDisk "
           "Number\tType\tOffset\tSize\tResponseTime\n128166372015000000\tweb\t1\tRead\t512\t16,"
           "384\t10\n"
           "\"128166372000000000\"\t web \t1\tWrite\t8192\t4096.0\t2500\t\n"}) {
    EXPECT_EQ(read(text), kMsrListing) << text;
  }
}

TEST_F(TraceTest, ABadRowOrAnAmbiguityIsNamedWithItsLine) {
  const std::string rows = kMsrRows;
  EXPECT_THAT(read(rows + "1,web,1,Read,5"), HasSubstr("trace:3: 5 cells"));
  EXPECT_THAT(read("1,web,1,Raed,0,512,1\n" + rows), HasSubstr("trace:1: 'Raed' is not read"));
  EXPECT_THAT(read(rows + "1,web,1,Read,-5,512,1"), HasSubstr("trace:3: '-5' is not an offset"));
  EXPECT_THAT(read(rows + "1.28E+17,web,1,Read,0,512,1"), HasSubstr("a spreadsheet has rounded"));
  EXPECT_THAT(read(rows + "1,web,1,Read,0,2000000000,1"), HasSubstr("over the limit of 1 GiB"));
  EXPECT_THAT(read(rows + std::string(2 * Lines::kLongest, '1')),
              HasSubstr("trace:3: the line is longer"));
  EXPECT_THAT(read("time (s);op;size\n1,250;r;5\n"),
              HasSubstr("trace:2: '1,250' could have decimals or thousands"));
  EXPECT_THAT(read("time,op,size\n1,r,5\n"), HasSubstr("trace:2: '1' has no unit"));
  EXPECT_THAT(read(rows + "#REF!,web,1,Read,0,512,1"), HasSubstr("trace:3: '#REF!' is not a time"));
  EXPECT_THAT(read("Dear reader,\n"), HasSubstr("the format is not known"));
  EXPECT_THAT(read("# fastdrain-trace version 2\n"), HasSubstr("newer FastDrain"));

  Reader reader({file(rows + "bad\nworse\n")}, {.skip_bad_rows = true});
  EXPECT_EQ(listing(reader), kMsrListing);
  EXPECT_THAT(reader.catalog().notes, testing::ElementsAre(testing::Pair(HasSubstr("trace:3"), 2)));
}

TEST_F(TraceTest, ReadsVersionOneOfOurFormat) {
  const std::string text =
      "# fastdrain-trace version 1\n# default level "
      "block\ntime_ns,level,op,target,offset,size,latency_ns,file_size\n"
      "2000,block,write,\"sda\",512,1024,7000,\n1000,file,read,\"/a \"\"b\"\"\",,3,,90\n# lost "
      "events 4\n";
  EXPECT_EQ(read(text), "0 write sda 512 1024 7\n");
  Reader reader({file(text)}, {.level = Level::kFile});
  EXPECT_EQ(listing(reader), "0 read /a \"b\" -1 3\n");
  EXPECT_EQ(reader.catalog().targets[0].size, Bytes{90});
  EXPECT_EQ(reader.catalog().lost_events, 4);
}

TEST_F(TraceTest, DisorderWithinTheWindowIsSortedAndBeyondItIsCounted) {
  expect_property([this](const std::vector<uint8_t>& times) {
    std::string text = "0 0 0 1 1\n";
    for (const int time : times) text += fmt::format("{0} 0 {0} 1 1\n", time);
    for (const size_t window : {times.size() / 2 + 1, size_t{2}}) {
      Catalog catalog;
      SortedFile sorted(file(text), catalog, {}, window);
      std::vector<Request> all;
      for (auto batch = sorted.next(); !batch.empty(); batch = sorted.next())
        all.insert(all.end(), batch.begin(), batch.end());
      const auto moved = std::ranges::count_if(all, [](const Request& request) {
        return kSector * request.time.count() != request.offset;
      });
      RC_ASSERT(all.size() == times.size() + 1);
      RC_ASSERT(std::ranges::is_sorted(all, {}, &Request::time));
      RC_ASSERT(moved == (catalog.notes.empty() ? 0 : catalog.notes.begin()->second));
      RC_ASSERT(moved == 0 || window == 2);
    }
  });
}

TEST_F(TraceTest, TheQuickPathAndTheCarefulOneAgree) {
  expect_property([this](uint64_t offset, uint32_t size, uint32_t latency, uint8_t shift) {
    const auto row = [&](const char* blank) {
      return fmt::format("{0}1,web,1,Read,{1}{2},{3},{4}\n", kMsrRows, blank,
                         offset >> (shift % 64U), size, latency);
    };
    RC_ASSERT(read(row("")) == read(row(" ")));
  });
}

TEST_F(TraceTest, DamagedTextGivesRequestsOrNamesItsFile) {
  constexpr const char* kStrace = R"(1 1.5 open("/a\1", O_RDWR) = 3
1 <... read resumed>) = 1
1 read(3</a>, "", 1) = 1 <0.1>)";
  const std::vector<std::string> samples{
      kMsrRows, kStrace, "8,0 0 1 0.1 5 Q W 16 + 8 [a]\n8,0 0 1 0.2 5 C W 16 + 8 [0]\n",
      "fio version 3 iolog\n1 f read 0 1\n",
      "time;op;path;size\n2010-01-01 1:02:03 PM;r;\"a\";1.024\n"};
  expect_property([&](const std::vector<std::pair<uint8_t, uint8_t>>& changes) {
    for (std::string text : samples) {
      for (const auto& [at, from] : std::span(changes).first(std::min<size_t>(changes.size(), 3)))
        text[at % text.size()] = text[from % text.size()];
      const std::string result = read(text);
      RC_ASSERT(result.starts_with("0 ") || result.starts_with(files().path("/trace")));
    }
  });
}

}  // namespace
}  // namespace fastdrain::trace
