#include "daemon/config/files.h"
#include "tests/unit/kernel_tree.h"
#include "tests/unit/property.h"

namespace fastdrain {
namespace {

class ConfigFilesTest : public KernelTreeTest {
 protected:
  [[nodiscard]] LoadedConfig load() const { return load_config({files().path("/etc"), {}, false}); }
};

TEST_F(ConfigFilesTest, DropInsComeLastAndInOrder) {
  put("/etc/fastdrain.toml", "policy = 'observe'\nhints = false\nbulk = ['/a', '/b']");
  put("/etc/conf.d/20-late.toml", "policy = 'switch'\nprotected = ['/b']");
  put("/etc/conf.d/10-early.toml", "policy = 'pace'\nlatency_target = '5ms'");
  for (const char* other : {"30.toml~", "30.toml.dpkg-old", ".#30.toml", "40.conf"}) {
    put(std::string("/etc/conf.d/") + other, "not TOML");
  }
  const auto [config, read, ignored] = load();
  EXPECT_EQ(config.settings.policy, policy::Policy::kSwitch);
  EXPECT_EQ(config.settings.latency_target, 5ms);
  EXPECT_FALSE(config.hints);
  EXPECT_EQ(config.pins,
            (std::vector<Pin>{{"/a", policy::Role::kBulk}, {"/b", policy::Role::kProtected}}));
  EXPECT_EQ(read.size(), 3U);
  EXPECT_THAT(ignored, testing::ElementsAre(testing::EndsWith("40.conf")));
}

TEST_F(ConfigFilesTest, AnErrorNamesItsDropIn) {
  put("/etc/conf.d/x.toml", "\nmetrics_file = '/etc/passwd'");
  EXPECT_THAT([&] { return load(); }, testing::ThrowsMessage<std::runtime_error>(testing::HasSubstr(
                                          "conf.d/x.toml:2: metrics_file must be")));
}

TEST(Config, DamagedTextIsRefusedWithALineOrReadsBackTheSame) {
  expect_property([] {
    std::string text =
        "policy = 'switch'\nlatency_target = '7.5 ms'\nbulk = ['/a', 'b.slice']\n"
        "metrics_file = '/x.prom'\n[profiles.low]\ndirty_ratio = 4\n";
    for (int edits = *rc::gen::inRange(0, 4); edits > 0; --edits) {
      const size_t at = *rc::gen::resize(100, rc::gen::inRange<size_t>(0, text.size()));
      const size_t length = *rc::gen::inRange<size_t>(0, 3);
      text.replace(at, length, *rc::gen::resize(3, rc::gen::arbitrary<std::string>()));
    }
    try {
      const Config config = parse_config(text, "f.toml");
      RC_ASSERT(!config.profiles.fault());
      RC_ASSERT(to_toml(parse_config(to_toml(config), "printed")) == to_toml(config));
    } catch (const std::runtime_error& error) {
      RC_ASSERT(testing::Value(error.what(), testing::ContainsRegex("^f\\.toml:[0-9]+: ")));
    }
  });
}

}  // namespace
}  // namespace fastdrain
