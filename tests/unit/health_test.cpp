#include "daemon/nvme/health.h"

#include <gmock/gmock.h>

#include <cstring>
#include <map>

namespace fastdrain::nvme {
namespace {

using testing::IsEmpty;

// Answers with pages whose bytes are placed by the offsets of the specifications.
class HealthTest : public testing::Test {
 protected:
  void SetUp() override {
    put(identify_[1], 64, {'F', 'W', '1', ' '});
    put(identify_[1], 80, {0, 4, 1});         // version 1.4
    put(logs_[2], 0, {4, 0x43, 1, 0, 0, 7});  // a warning, 323 K, 7 % used
  }

  static void put(Page& page, size_t offset, std::initializer_list<uint8_t> bytes) {
    std::memcpy(&page.at(offset), bytes.begin(), bytes.size());
  }

  void offer_log_c0() {
    put(identify_[1], 80, {0, 0, 2});
    put(logs_[0], size_t{4} * 0xC0, {1});
    put(logs_[0xC0], 97, {1});
    put(logs_[0xC0], 120, {12});
  }

  std::optional<Health> ask() {
    std::optional<Health> health;
    const auto admin = [this](const nvme_uring_cmd& command, const Done& done) {
      EXPECT_THAT(command.opcode, testing::AnyOf(0x02, 0x06)) << "only reading commands";
      const auto& pages = command.opcode == 0x06 ? identify_ : logs_;
      const auto page = pages.find(command.cdw10 & 0xffU);
      if (page == pages.end()) refused_.push_back(command.cdw10);
      last_ = command;
      done(page == pages.end() ? nullptr : &page->second);
    };
    read_health(admin, 1, [&](const Health& answer) { health = answer; });
    return health;
  }

  std::map<uint8_t, Page> identify_;
  std::map<uint8_t, Page> logs_;
  std::vector<uint32_t> refused_;
  nvme_uring_cmd last_{};
};

TEST_F(HealthTest, ReadsSmartAndAsksForNothingThatIsNotOffered) {
  const Health health = ask().value();
  EXPECT_EQ(health.firmware, "FW1");
  EXPECT_EQ(health.critical_warning, 4);
  EXPECT_EQ(health.temperature_kelvin, 323);
  EXPECT_EQ(health.percent_used, 7);
  EXPECT_EQ(health.latency_window, "");
  EXPECT_THAT(refused_, IsEmpty());
}

TEST_F(HealthTest, TrustsLogC0OnlyWithTheOcpGuid) {
  offer_log_c0();
  EXPECT_EQ(ask().value().percent_free_blocks, std::nullopt);
  put(logs_[0xC0], 496,
      {0xC5, 0xAF, 0x10, 0x28, 0xEA, 0xBF, 0xF2, 0xA4, 0x9C, 0x4F, 0x6F, 0x7C, 0xC9, 0x14, 0xD5,
       0xAF});
  EXPECT_EQ(ask().value().percent_free_blocks, 12);
  EXPECT_TRUE(ask().value().throttling_now);
}

TEST_F(HealthTest, ReadsTheLatencyWindowOfTheNamespacesSet) {
  put(identify_[1], 96, {0x20});
  put(identify_[0], 100, {3});
  put(logs_[0x0A], 0, {2});
  EXPECT_EQ(ask().value().latency_window, "non-deterministic");
  EXPECT_EQ(last_.cdw11 >> 16U, 3);
}

TEST_F(HealthTest, SurvivesRefusals) {
  logs_.clear();
  EXPECT_EQ(ask().value().firmware, "FW1");
  identify_.clear();
  EXPECT_FALSE(ask());
}

}  // namespace
}  // namespace fastdrain::nvme
