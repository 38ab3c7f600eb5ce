#include <gtest/gtest.h>

#include "fastdrain/percentile.h"
#include "nvme-emu/devices/device.h"

namespace fastdrain::devices {
namespace {

using flash::Operation;

// Runs one request at a time.
class Serial {
 public:
  explicit Serial(const devices::Model& spec) : drive_(make_device(spec, {}, {})) {}
  explicit Serial(const char* preset) : Serial(find_preset(preset).value()) {}

  Duration run(Operation operation, Bytes offset, Bytes size) {
    const Instant began = now_;
    drive_->submit(now_, {++id_, operation, offset, size});
    for (std::vector<flash::Completion> done; done.empty(); drive_->advance(now_, done))
      now_ = drive_->next_event().value();
    return now_ - began;
  }

  BytesPerSecond write_for(Duration time, Bytes size) {
    Bytes written;
    for (const Instant end = now_ + time; now_ < end; written += size)
      run(Operation::kWrite, written, size);
    return written / time;
  }

 private:
  std::unique_ptr<Device> drive_;
  Instant now_{1h};
  uint64_t id_ = 0;
};

TEST(Devices, EveryPresetCanExistAndNamesItsSource) {
  for (const auto& spec : all_presets()) {
    EXPECT_EQ(spec.impossibility(), std::nullopt) << spec.name;
    EXPECT_FALSE(spec.origin.empty()) << spec.name;
  }
}

TEST(Devices, AVolumeLimitsOperationsAndBytesOnceItsCreditIsSpent) {
  devices::Model spec = find_preset("gp3").value();
  spec.volume = {.operations = 500,
                 .rate = 100_MBps,
                 .burst_operations = 1000,
                 .burst_rate = 200_MBps,
                 .credit = 5s,
                 .latency = 100us};
  Serial small(spec);
  EXPECT_NEAR(small.write_for(5s, 4_KiB) / (4_KiB / 1s), 1000, 30);
  small.write_for(1s, 4_KiB);
  EXPECT_NEAR(small.write_for(5s, 4_KiB) / (4_KiB / 1s), 500, 10);
  Serial large(spec);
  EXPECT_NEAR(large.write_for(5s, 1_MiB) / 200_MBps, 1, 0.03);
  large.write_for(1s, 1_MiB);
  EXPECT_NEAR(large.write_for(5s, 1_MiB) / 100_MBps, 1, 0.02);
}

TEST(Devices, ADiskStreamsAtItsRateAndPaysForEachSeek) {
  EXPECT_NEAR(Serial("hard-disk").write_for(30s, 1_MiB) / Disk{}.rate, 1, 0.03);
  Serial disk("hard-disk");
  Duration total{};
  for (int i = 0; i < 500; ++i) total += disk.run(Operation::kRead, 1_GiB * (1 + i % 2), 4_KiB);
  EXPECT_NEAR(to_seconds(total / 500) / to_seconds(Disk{}.seek + Disk{}.rotation / 2), 1, 0.05);
}

TEST(Devices, JitterAddsItsMedianToAFlush) {
  Serial drive("jittery");
  std::vector<Duration> times(2000);
  for (Duration& time : times) time = drive.run(Operation::kFlush, {}, {});
  EXPECT_NEAR(to_milliseconds(percentile(times, 0.5)), 3, 0.2);
  EXPECT_GT(percentile(times, 0.99), 9ms);
}

TEST(Devices, ACardStallsWithinItsBounds) {
  Serial card("sd-card");
  Duration longest{};
  for (int i = 0; i < 8000; ++i)
    longest = std::max(longest, card.run(Operation::kWrite, 128_KiB * i, 128_KiB));
  EXPECT_GT(longest, 100ms);
  EXPECT_LT(longest, 2100ms);
}

}  // namespace
}  // namespace fastdrain::devices
