#include <map>

#include "nvme-emu/flash/drive.h"
#include "tests/unit/property.h"

namespace fastdrain::flash {
namespace {

// Turns the clock by hand.
class Rig {
 public:
  explicit Rig(const DriveSpec& spec) : drive(spec) {}

  uint64_t submit(Operation operation, Bytes size = {}, bool fua = false, Bytes offset = 1_GiB) {
    drive.submit(now, {++last_id_, operation, offset, size, fua});
    return last_id_;
  }

  void pass(Duration time) {
    std::vector<Completion> completed;
    drive.advance(now += time, completed);
    for (const auto& completion : completed) {
      EXPECT_TRUE(done.emplace(completion.id, completion.time).second) << "completed twice";
    }
  }

  Duration wait_for(uint64_t id) {
    const Instant began = now;
    while (!done.contains(id)) pass(drive.next_event().value() - now);
    return now - began;
  }

  Duration write_and_flush(Bytes size) {
    const Duration written = wait_for(submit(Operation::kWrite, size));
    return written + wait_for(submit(Operation::kFlush));
  }

  Drive drive;
  Instant now{1h};
  std::map<uint64_t, Instant> done;

 private:
  uint64_t last_id_ = 0;
};

DriveSpec eighth(Firmware firmware = Firmware::kVanilla) {
  DriveSpec spec = find_preset("table1-8th").value();
  spec.firmware = firmware;
  return spec;
}

DriveSpec one_die() {
  DriveSpec spec = eighth();
  spec.channels = spec.dies_per_channel = 1;
  return spec;
}

TEST(Flash, Table1IsThePapersDrive) {
  const DriveSpec spec = find_preset("table1").value();
  EXPECT_EQ(spec.dies(), 16 * 4 * 2);
  EXPECT_EQ(spec.program_unit(), 16_KiB);
  EXPECT_EQ(spec.buffer, 512_MiB);
  for (const auto& preset : presets()) EXPECT_EQ(preset.impossibility(), std::nullopt);
}

TEST(Flash, SustainsTheRateThatItsTimingsImply) {
  // 16 dies, 16 KiB each, in the mean program time plus a 41 us transfer.
  const double expected = 16 * 16384 / ((560 + 2200 + 5000) / 3e6 + 41e-6);
  const BytesPerSecond rate = 512_MiB / Rig(eighth()).write_and_flush(512_MiB);
  EXPECT_NEAR(rate.value, expected, expected / 100);
}

TEST(Flash, ProgramsLsbCsbAndMsbInTurn) {
  Rig rig(one_die());
  for (const double program_ms : {0.56, 2.2, 5.0, 0.56}) {
    EXPECT_NEAR(to_milliseconds(rig.write_and_flush(4_KiB)), program_ms + 0.06, 0.02);
  }
}

TEST(Flash, WritesAreQuickUntilTheBufferIsFull) {
  Rig rig(eighth());
  EXPECT_LT(rig.wait_for(rig.submit(Operation::kWrite, 60_MiB)), 25ms);
  EXPECT_GT(rig.wait_for(rig.submit(Operation::kWrite, 60_MiB)), 500ms);
}

TEST(Flash, FlushWaitsForEarlierWritesOnly) {
  Rig rig(eighth());
  rig.wait_for(rig.submit(Operation::kWrite, 10_MiB));
  const uint64_t flush = rig.submit(Operation::kFlush);
  rig.submit(Operation::kWrite, 40_MiB);
  EXPECT_NEAR(to_milliseconds(rig.wait_for(flush)), 105, 8);
  EXPECT_GE(rig.drive.counters().programmed, 10_MiB);
}

TEST(Flash, FuaWaitsForItsOwnProgramOnly) {
  Rig rig(eighth());
  rig.wait_for(rig.submit(Operation::kWrite, 40_MiB));
  const Duration latency = rig.wait_for(rig.submit(Operation::kWrite, 4_KiB, true));
  EXPECT_GT(latency, 560us);
  EXPECT_LT(latency, 10ms);
}

TEST(Flash, ProtectedCacheHasNothingToFlush) {
  DriveSpec spec = eighth();
  spec.volatile_cache = false;
  Rig rig(spec);
  rig.wait_for(rig.submit(Operation::kWrite, 40_MiB));
  EXPECT_EQ(rig.wait_for(rig.submit(Operation::kFlush)), spec.command_overhead);
}

TEST(Flash, ReadWaitsForOneProgramUnlessItMaySuspendIt) {
  for (const bool suspend : {false, true}) {
    DriveSpec spec = one_die();
    spec.program_suspend = suspend;
    Rig rig(spec);
    rig.submit(Operation::kWrite, 1_MiB);
    rig.pass(3ms);  // the MSB program has just begun
    const Duration latency = rig.wait_for(rig.submit(Operation::kRead, 4_KiB, false, {}));
    EXPECT_NEAR(to_milliseconds(latency), suspend ? 0.15 : 5.0, 0.1);
  }
}

TEST(Flash, ReadWaitsForAnEraseUnlessItMaySuspendIt) {
  for (const bool suspend : {false, true}) {
    DriveSpec spec = one_die();
    spec.wordlines_per_block = 1;
    spec.program_suspend = true;
    spec.erase_suspend = suspend;
    Rig rig(spec);
    rig.submit(Operation::kWrite, 16_KiB);
    rig.pass(100us);
    const Duration latency = rig.wait_for(rig.submit(Operation::kRead, 4_KiB, false, {}));
    EXPECT_NEAR(to_milliseconds(latency), suspend ? 0.15 : 2.35, 0.1);
  }
}

TEST(Flash, SmallWritesGoToSlcWhichIsFoldedWhenTheDriveIsIdle) {
  DriveSpec spec = one_die();
  spec.slc = {.size = 64_MiB, .threshold = 64_KiB};
  Rig rig(spec);
  rig.write_and_flush(8_MiB);
  EXPECT_EQ(rig.drive.ftl().state().slc_used, Bytes{});
  for (int i = 0; i < 128; ++i) rig.submit(Operation::kWrite, 64_KiB, false, 64_KiB * i);
  rig.wait_for(rig.submit(Operation::kFlush));
  rig.pass(900ms);
  EXPECT_EQ(rig.drive.ftl().state().slc_used, 8_MiB);
  EXPECT_EQ(rig.drive.status().slc_room, 56_MiB);
  rig.pass(10s);
  EXPECT_EQ(rig.drive.status().slc_room, 64_MiB);
  EXPECT_EQ(rig.drive.write_amplification(), 1.5);
}

TEST(Flash, TrimFreesWholePagesEvenOfBufferedWrites) {
  Rig rig(one_die());
  rig.submit(Operation::kWrite, 100_MiB);
  rig.submit(Operation::kTrim, 99_MiB, false, 1_GiB + Bytes{512});
  rig.pass(1min);
  EXPECT_EQ(rig.drive.ftl().state().data, 1_MiB + 4_KiB);
}

TEST(Flash, BufferedDataIsReadFromDram) {
  Rig rig(one_die());
  rig.wait_for(rig.submit(Operation::kWrite, 1_MiB));
  EXPECT_LT(rig.wait_for(rig.submit(Operation::kRead, 4_KiB, false, 1_GiB + 512_KiB)), 20us);
}

TEST(Flash, CongestionLastsFromTheHighWatermarkToTheLow) {
  Rig rig(eighth(Firmware::kFdBuf));
  rig.submit(Operation::kWrite, 50_MiB);
  EXPECT_FALSE(rig.drive.status().congested);
  rig.submit(Operation::kWrite, 2_MiB);
  while (rig.drive.status().fill / 64_MiB > 0.2) {
    ASSERT_TRUE(rig.drive.status().congested);
    ASSERT_EQ(rig.drive.status().eviction, hint::Eviction::kForeground);
    rig.pass(1ms);
  }
  EXPECT_FALSE(rig.drive.status().congested);
  EXPECT_EQ(rig.drive.status().eviction, hint::Eviction::kBackground);
}

TEST(Flash, LazyFirmwareKeepsDataUntilItMustNot) {
  Rig rig(eighth(Firmware::kLazy));
  rig.submit(Operation::kWrite, 50_MiB);
  rig.pass(10s);
  EXPECT_EQ(rig.drive.status().fill, 50_MiB);
  rig.submit(Operation::kWrite, 2_MiB, false, 2_GiB);
  rig.pass(10s);
  EXPECT_NEAR(rig.drive.status().fill / 64_MiB, 0.2, 0.01);
  rig.wait_for(rig.submit(Operation::kFlush));
  EXPECT_EQ(rig.drive.status().fill, Bytes{});
  rig.submit(Operation::kWrite, 1_MiB);
  rig.pass(1min);
  EXPECT_EQ(rig.drive.status().fill, Bytes{});
}

TEST(Flash, AnnouncedBurstStartsForegroundEvictionEarly) {
  for (const Firmware firmware : {Firmware::kVanilla, Firmware::kFdBuf}) {
    Rig rig(eighth(firmware));
    rig.submit(Operation::kWrite, 8_MiB);
    rig.drive.receive(rig.now, {.kind = hint::TagKind::kBurstAnnounced, .pages = 50 * 256});
    EXPECT_EQ(rig.drive.status().predicted_fill, 58_MiB);
    EXPECT_EQ(rig.drive.status().eviction == hint::Eviction::kForeground,
              firmware == Firmware::kFdBuf);
    rig.drive.receive(rig.now, {});
    EXPECT_EQ(rig.drive.status().eviction, hint::Eviction::kBackground);
  }
}

TEST(Flash, BackgroundEvictionKeepsOffADieThatIsBeingRead) {
  for (const Firmware firmware : {Firmware::kVanilla, Firmware::kFdBuf}) {
    DriveSpec spec = one_die();
    spec.firmware = firmware;
    Rig rig(spec);
    rig.wait_for(rig.submit(Operation::kRead, 4_KiB, false, {}));
    rig.wait_for(rig.submit(Operation::kWrite, 16_KiB));
    const Duration latency = rig.wait_for(rig.submit(Operation::kRead, 4_KiB, false, {}));
    EXPECT_EQ(latency < 200us, firmware == Firmware::kFdBuf);
  }
}

TEST(Flash, FdFtlIsFastUntilItsLsbOnlyRegionIsFull) {
  DriveSpec spec = eighth(Firmware::kFdFtl);
  spec.lsb_only_limit = 256_MiB;
  Rig rig(spec);
  EXPECT_GT(250_MiB / rig.write_and_flush(250_MiB), spec.sustained_rate() * 3.5);
  EXPECT_LT(250_MiB / rig.write_and_flush(250_MiB), spec.sustained_rate() * 1.1);
  EXPECT_LT(rig.drive.status().slc_room, 1_MiB);
}

TEST(Flash, FdFtlFillsLaterWhatTheWritePointWastes) {
  std::map<Firmware, double> utilisation;
  for (const Firmware firmware : {Firmware::kFdFtl, Firmware::kWritePoint}) {
    Rig rig(eighth(firmware));
    rig.write_and_flush(100_MiB);
    for (int i = 0; i < 200; ++i) {
      rig.submit(Operation::kWrite, 1_MiB);
      rig.pass(50ms);
    }
    utilisation[firmware] = rig.drive.ftl().usage().utilisation();
  }
  EXPECT_GT(utilisation[Firmware::kFdFtl], 0.99);
  EXPECT_NEAR(utilisation[Firmware::kWritePoint], 300.0 / 500, 0.01);
}

TEST(Flash, EveryCommandCompletesOnceAndEveryByteReachesFlash) {
  expect_property([](const std::vector<std::array<uint16_t, 3>>& steps, uint8_t variant) {
    DriveSpec spec = eighth(static_cast<Firmware>(variant % 4));
    spec.buffer = 512_KiB;
    spec.program_suspend = variant / 4 % 2 == 0;
    spec.volatile_cache = variant / 8 % 4 != 0;
    Rig rig(spec);
    Bytes written;
    for (const auto& [kind, size, gap] : steps) {
      const auto operation = static_cast<Operation>(kind % 3);
      const Bytes bytes = operation == Operation::kFlush ? Bytes{} : Bytes{512} * (size % 2048);
      rig.submit(operation, bytes, kind % 5 == 0, 4_KiB * (gap % 64));
      if (operation == Operation::kWrite) written += bytes;
      rig.pass(1us * (gap % 4000));
      RC_ASSERT(rig.drive.status().fill.count <= spec.buffer.count);
    }
    rig.pass(1min);
    RC_ASSERT(rig.done.size() == steps.size());
    RC_ASSERT(rig.drive.counters().programmed.count == written.count);
    RC_ASSERT(!rig.drive.next_event().has_value());
  });
}

}  // namespace
}  // namespace fastdrain::flash
