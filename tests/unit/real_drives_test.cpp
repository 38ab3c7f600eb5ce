#include <gtest/gtest.h>

#include "bench/control/offered_load.h"
#include "fastdrain/percentile.h"
#include "nvme-emu/devices/client_drives.h"
#include "nvme-emu/devices/device.h"
#include "nvme-emu/devices/spec_file.h"

namespace fastdrain::devices {
namespace {

using flash::Command;
using flash::Operation;

// Submits all the commands at once, and returns how long each took.
std::vector<Duration> times_of(const Model& spec, std::vector<Command> commands) {
  const auto drive = make_device(spec, {}, {});
  for (size_t i = 0; i < commands.size(); ++i) {
    commands[i].id = i;
    drive->submit({}, commands[i]);
  }
  std::vector<flash::Completion> done;
  while (done.size() < commands.size()) drive->advance(drive->next_event().value(), done);
  std::vector<Duration> times(commands.size());
  for (const auto& [id, time] : done) times[id] = time.time_since_epoch();
  return times;
}

Command write_of(Bytes size, Bytes offset = {}) { return {0, Operation::kWrite, offset, size}; }
Command read_of(Bytes size, Bytes offset = 4_GiB) { return {0, Operation::kRead, offset, size}; }
constexpr Command kFlush{0, Operation::kFlush};

BytesPerSecond sequential_rate(const Model& spec, int mebibytes) {
  std::vector<Command> writes;
  writes.reserve(mebibytes);
  for (int i = 0; i < mebibytes; ++i) writes.push_back(write_of(1_MiB, 1_MiB * i));
  return 1_MiB * mebibytes / times_of(spec, writes).back();
}

Model without_stalls(const char* preset) {
  Model spec = find_preset(preset).value();
  spec.noise = {};
  return spec;
}

TEST(RealDrives, ClientDrivesWriteAtTheirTwoSpeeds) {
  for (const auto& [name, fast, slow] : {std::tuple("client-tlc", 4000_MBps, 1500_MBps),
                                         {"client-qlc", 3000_MBps, 260_MBps},
                                         {"client-dramless", 4500_MBps, 2000_MBps}}) {
    Model spec = without_stalls(name);
    EXPECT_NEAR(sequential_rate(spec, 2048) / fast, 1, 0.05) << name;
    EXPECT_NEAR(spec.burst_rate() / fast, 1, 0.01) << name;
    spec.slc.policy = flash::SlcPolicyKind::kNone;
    EXPECT_NEAR(sequential_rate(spec, 2048) / slow, 1, 0.05) << name;
  }
}

// The figures are SSD-iq's.
TEST(RealDrives, AServerDriveWithAKneeIsQuickUntilItSaturates) {
  const Model spec = find_preset("server-pe8110").value();
  EXPECT_LT(simulate::measure_offered_load(spec, 70'000, 1).write_p99, 54us);
  const auto saturated = simulate::measure_offered_load(spec, 100'000, 1);
  EXPECT_NEAR(saturated.written / (310_MiB / 1s), 1, 0.1);
  EXPECT_NEAR(to_milliseconds(saturated.write_p99), 6.9, 3.4);
  EXPECT_NEAR(to_milliseconds(saturated.read_p99), 6.1, 3);
  EXPECT_GT(sequential_rate(spec, 1024), saturated.written * 4.5);
}

TEST(RealDrives, OneWithoutAKneeIsSlowFromAThirdOfItsRate) {
  const Model spec = find_preset("server-cm7").value();
  EXPECT_LT(simulate::measure_offered_load(spec, 50'000, 1).write_p99, 22us);
  const auto loaded = simulate::measure_offered_load(spec, 110'000, 1);
  EXPECT_NEAR(to_milliseconds(loaded.write_p99), 2.7, 1.3);
  EXPECT_LT(loaded.read_p99, 1100us);
}

TEST(RealDrives, ABlockingFlushHoldsUpTheReadBehindIt) {
  Model spec = without_stalls("client-qlc");
  const std::vector commands{write_of(4_KiB), kFlush, read_of(4_KiB)};
  const auto blocked = times_of(spec, commands);
  EXPECT_GT(blocked[1], spec.controller.flush_overhead);
  EXPECT_GT(blocked[2], blocked[1]);
  spec.controller.flush_blocks = false;
  EXPECT_LT(times_of(spec, commands)[2], blocked[1]);
}

TEST(RealDrives, ASmallReadWaitsForTheLargeOnesBeforeIt) {
  const Model spec = without_stalls("client-tlc");
  std::vector<Command> commands;
  commands.reserve(17);
  for (int i = 0; i < 16; ++i) commands.push_back(read_of(1_MiB, 1_MiB * i));
  commands.push_back(read_of(4_KiB));
  EXPECT_NEAR(16_MiB / times_of(spec, commands).back() / spec.controller.read_rate.value(), 1,
              0.05);
}

TEST(RealDrives, ADiscardStopsEveryDieForItsSize) {
  const Command discard{0, Operation::kTrim, {}, Bytes{2'000'000'000}};
  const auto times =
      times_of(without_stalls("client-tlc"), {discard, read_of(4_KiB), write_of(4_KiB), kFlush});
  EXPECT_NEAR(to_milliseconds(times[0]), 100.5, 0.1);
  EXPECT_GT(times[1], 100ms);
  EXPECT_LT(times[2], 1ms);  // it only enters the buffer
  EXPECT_GT(times[3], 100ms);
}

TEST(RealDrives, APowerCutEndsABlockingFlush) {
  const auto drive = make_device(without_stalls("client-qlc"), {}, {});
  drive->submit({}, write_of(1_MiB));
  drive->submit({}, {1, Operation::kFlush});
  drive->submit({}, {2, Operation::kRead, {}, 4_KiB});
  drive->cut_power(Instant(1us));
  drive->submit(Instant(2us), {3, Operation::kRead, {}, 4_KiB});
  std::vector<flash::Completion> done;
  drive->advance(Instant(1s), done);
  ASSERT_EQ(done.size(), 1);
  EXPECT_EQ(done[0].id, 3);
}

TEST(RealDrives, ClientDrivesSurviveBeingWrittenAsToml) {
  for (const auto& [model, run] : client_drives()) {
    const Model read = emu::parse_drive(emu::to_toml(model), model.name);
    EXPECT_EQ(emu::to_toml(read), emu::to_toml(model));
    EXPECT_EQ(read.controller, model.controller);
    EXPECT_EQ(read.upkeep.slice, model.upkeep.slice);
  }
  EXPECT_THROW(emu::parse_drive("base = 'gp3'\ncontroller.flush_blocks = true", "mine"),
               std::runtime_error);
}

}  // namespace
}  // namespace fastdrain::devices
