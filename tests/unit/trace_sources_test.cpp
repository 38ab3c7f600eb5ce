// Formats and columns in which a request could be lost, or counted twice.
#include <linux/blktrace_api.h>

#include "tests/unit/trace_files.h"

namespace fastdrain::trace {
namespace {

using testing::HasSubstr;

template <typename Record>
std::string bytes_of(const Record& record) {
  return {reinterpret_cast<const char*>(&record), sizeof(record)};
}

std::string write_event(uint64_t microseconds, uint32_t action, uint32_t major, uint64_t sector,
                        const std::string& payload = "") {
  blk_io_trace raw{};
  raw.magic = BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION;
  raw.time = microseconds * 1000;
  raw.sector = sector;
  raw.bytes = 4096;
  raw.action = action | BLK_TC_ACT(BLK_TC_WRITE);
  raw.device = major << 20U;
  raw.pdu_len = payload.size();
  return bytes_of(raw) + payload;
}

TEST_F(TraceTest, ACallThatCopiesIsAReadAndAWrite) {
  EXPECT_EQ(read("open(\"/a\", O_RDONLY) = 3\ncreat(\"/b\", 0644) = 4\n"
                 "copy_file_range(3, NULL, 4, NULL, 99, 0) = 10\n"
                 "sendfile(4, 3, [50] => [55], 5) = 5\n"
                 "splice(3, NULL, 4, [70], 2, 0) = 2\n"
                 "copy_file_range(3, NULL, 4, NULL, 99, 0) = 0\n"
                 "sendfile(4, 3, NULL, 5) = -1 EINVAL (Invalid argument)\n"),
            "0 read /a 0 10\n0 write /b 0 10\n0 read /a 50 5\n0 write /b 10 5\n0 read /a 10 2\n"
            "0 write /b 70 2\n0 read /a 12 0\n");
  EXPECT_THAT(read("io_uring_enter(3, 8, 0, 0, NULL, 8) = 8\n"), HasSubstr("are not counted"));
}

TEST_F(TraceTest, ARequestCountsOnceOnItsTopmostDevice) {
  const auto events = [](std::initializer_list<const char*> lines) {
    std::string text;
    int tick = 0;
    for (const char* line : lines)
      text += fmt::format("db-7 [000] 5.0000{}: block_{}\n", 10 + tick++, line);
    return text;
  };
  // LVM on a mirror of two partitions
  const std::string stack =
      events({"bio_queue: 253,1 W 16 + 8 [db]", "bio_remap: 9,0 W 116 + 8 <- (253,1) 16",
              "bio_queue: 9,0 W 116 + 8 [db]", "bio_remap: 8,1 W 216 + 8 <- (9,0) 116",
              "bio_remap: 8,0 W 316 + 8 <- (8,1) 216", "bio_queue: 8,0 W 316 + 8 [db]",
              "bio_remap: 8,17 W 216 + 8 <- (9,0) 116", "bio_remap: 8,16 W 316 + 8 <- (8,17) 216",
              "bio_queue: 8,16 W 316 + 8 [db]", "rq_complete: 8,0 W () 316 + 8 [0]",
              "bio_remap: 8,0 R 900 + 8 <- (8,2) 0", "bio_queue: 8,0 R 900 + 8 [db]"});
  EXPECT_EQ(read(stack), "0 write 253:1 8192 4096 9\n11 read 8:0 460800 4096\n");
  EXPECT_EQ(read(stack, {.only = "8:16"}), "0 write 8:16 161792 4096\n");

  Reader unlinked(
      {file(events({"bio_queue: 253,1 W 16 + 8 [db]", "bio_queue: 8,0 W 316 + 8 [db]"}))});
  listing(unlinked);
  EXPECT_THAT(unlinked.catalog().doubts, testing::ElementsAre(HasSubstr("--only 253:1")));

  const blk_io_trace_remap from{htobe32(253U << 20U), htobe32(8U << 20U), htobe64(16)};
  EXPECT_EQ(read(write_event(1, BLK_TA_QUEUE, 253, 16) +
                 write_event(2, BLK_TA_REMAP, 8, 80, bytes_of(from)) +
                 write_event(3, BLK_TA_QUEUE, 8, 80) + write_event(8, BLK_TA_COMPLETE, 8, 80)),
            "0 write 253:0 8192 4096 7\n");
}

TEST_F(TraceTest, BlktracesFilesAgreeOnWhichEventsCount) {
  const std::string completion = write_event(9, BLK_TA_COMPLETE, 8, 16);
  EXPECT_EQ(read(completion), "0 write 8:0 8192 4096\n");
  file(completion, "sda.blktrace.0");
  file(write_event(4, BLK_TA_ISSUE, 8, 16), "sda.blktrace.1");
  Reader reader({files().path("/sda")});
  EXPECT_EQ(listing(reader), "0 write 8:0 8192 4096 5\n");
}

TEST_F(TraceTest, ReadsTheSnoopToolsWithAnyOfTheirColumns) {
  EXPECT_EQ(read("Tracing block I/O. Ctrl-C to end.\nENDs COMM PID TYPE DEV BLOCK BYTES LATms\n"
                 "7.002 my \"app 3 WS 8,0 16 4096 2.00\n7.004 a 3 RM 8,0 24 512 1.00\n\nEnding "
                 "tracing...\n"),
            "0 write 8:0 8192 4096 2000\n3000 read 8:0 12288 512 1000\n");
  EXPECT_EQ(read("COMM PID TYPE DEV BLOCK BYTES LATms\na 3 R 8,0 16 4096 0.5\n"),
            "0 read 8:0 8192 4096 500\n");
  EXPECT_EQ(
      read("TIME(s) COMM PID DISK T SECTOR BYTES QUE(ms) LAT(ms)\n0.1 ? 0   R 0 8 0.0 1.0\n"
           "0.2 smartd 9 sda R 18446744073709551615 512 0.0 1.0\n0.3 a 9 sda W 8 4096 0.0 1.0\n"
           "0.4 a 9   W 16 4096 0.0 1.0\n"),
      "0 write sda 4096 4096 1000\n100000 write unknown 8192 4096 1000\n");
}

TEST_F(TraceTest, ReadsBothVersionsOfVscsi) {
  const auto words = [](std::initializer_list<uint64_t> values) {
    std::string bytes;
    for (const uint64_t value : values) bytes += bytes_of(htole64(value));
    return bytes;
  };
  const std::string first = words({0x0000'1000'0000'0001, 0x0100'002a'0000'0001, 16, 500}) +
                            words({0x0000'0024'0000'0002, 0x0100'0012'0000'0001, 0, 600}) +
                            words({0x0000'0200'0000'0003, 0x0100'0088'0000'0001, 8, 700});
  EXPECT_EQ(read(first), "0 write disk 8192 4096\n200 read disk 4096 512\n");
  EXPECT_THAT(read(first + "cut"), HasSubstr("record 4: the file ends within it"));
  EXPECT_EQ(read(words({0x0000'0001'0200'0028, 0x0000'0001'0000'1000, 16, 500, 70})),
            "0 read disk 8192 4096 70\n");
  EXPECT_THAT(read(std::string("\x89PNG\r\n\x1a\n\0\0\0\rIHDR", 16)), HasSubstr("this is binary"));
}

TEST_F(TraceTest, ReadsRecordsInJsonHoweverTheyAreWrapped) {
  const std::string a =
      R"({"time_ms": 1.5, "op": "w", "offset": 512, "size": 1024, "tags": [{"x": "]\""}]})";
  const std::string b = R"({"size": "512", "op": "read", "offset": 0, "time_ms": 4})";
  for (const char* wrapping :
       {"[{},{}]", "\xef\xbb\xbf[\r\n  {},\r\n  {}\r\n]\r\n", "{}\n\n{}\n", "{} {}",
        R"({{"sizes": [1, 2], "run": {{"a": {{}}}}, "io": [{}, {}]}})"}) {
    EXPECT_EQ(read(fmt::format(fmt::runtime(wrapping), a, b)),
              "0 write disk 512 1024\n2500 read disk 0 512\n")
        << wrapping;
  }
  EXPECT_EQ(read(R"([["r", 512], ["w", 1024]])", {.columns = "op=1,size=2"}),
            "0 read disk -1 512\n0 write disk -1 1024\n");
  EXPECT_EQ(read(R"([{"op": "r", "args": {"count": 512}}])", {.columns = "size=args.count"}),
            "0 read disk -1 512\n");
  EXPECT_THAT(read("[" + a + "," + b), HasSubstr("trace: record 3: this is cut short"));
  EXPECT_THAT(read(a + "\n{\"op\": \n" + b), HasSubstr("trace: record 2: this is cut short"));
  EXPECT_EQ(read(a + "\n{\"op\": \n" + b, {.skip_bad_rows = true}), read(a + "\n" + b));
  EXPECT_THAT(read("[\n" + std::string(99, '[')),
              HasSubstr("trace:2: it is nested beyond the limit"));
  EXPECT_THAT(read(R"([{"op": "r"}])"), HasSubstr("no column is known as the size"));
}

TEST_F(TraceTest, HeadingsGiveTheirUnitsHoweverTheyAreSpelled) {
  for (const char* header :
       {"Time\uff08ms\uff09,Op,Size\u3010KB\u3011", "timeMs,opType,sizeKiB",
        "time in milliseconds,op,size_in_kb", "Start (msec),op,\uff53\uff49\uff5a\uff45 [KiB]"}) {
    EXPECT_EQ(read(std::string(header) + "\n1,r,4\n3,w,8\n"),
              "0 read disk -1 4096\n2000 write disk -1 8192\n")
        << header;
  }
  EXPECT_EQ(read("Timestamp (ms),Response,IOType,LUN,Offset,Size\n1,,W,3,0,512\n3,,W,3,0,512\n"),
            "0 write 3 0 512\n2000 write 3 0 512\n");
  EXPECT_EQ(read("op,amount (KB)\nr,4\n", {.columns = "size=2"}), "0 read disk -1 4096\n");
  EXPECT_EQ(read("1, 90, 0, 4096, 8192\n"), "0 read disk 8192 4096\n");
}

TEST_F(TraceTest, ColumnsThatAreUnusedGuessedOrMissingAreNamed) {
  Reader reader({file("t,type,a,sz,Process,\n0.5,r,8192,4096,db,\n0.75,w,40960,512,db,\n")});
  EXPECT_EQ(listing(reader), "0 read disk 8192 4096\n250000 write disk 40960 512\n");
  EXPECT_THAT(reader.catalog().unused_columns, testing::ElementsAre("Process"));
  EXPECT_THAT(reader.catalog().doubts,
              testing::ElementsAre(HasSubstr("--columns time=1:s,offset=3,size=4")));

  EXPECT_THAT(
      read("My trace\nid,time_ms,op,offset\n1,5,r,0\n"),
      HasSubstr("trace:2: no column is known as the size; the 4 columns are 'id', 'time_ms',"));
  EXPECT_THAT(read("op,size\nr,5\n", {.columns = "offset=lba"}),
              HasSubstr("trace:1: there is no column 'lba'"));
  EXPECT_THAT(read("Time of Day,Operation,Path,Result\n"),
              HasSubstr("procmon needs a column 'detail'"));
}

TEST_F(TraceTest, ReadsThesiosWithItsApplicationsAsUsers) {
  const std::string text =
      "filename,file_offset,application,op_type,request_io_size_bytes,disk_io_size_bytes,start_"
      "time,"
      "simulated_latency\nf1,10,mail,READ,300,4096,1705305600.25,0.002\nf2,0,maps,WRITE,7,0,"
      "1705305601.0,0.001\n";
  EXPECT_EQ(read(text), "0 read f1 10 300 2000\n750000 write f2 0 7 1000\n");
  EXPECT_EQ(read(text, {.user = "maps"}), "0 write f2 0 7 1000\n");
}

}  // namespace
}  // namespace fastdrain::trace
