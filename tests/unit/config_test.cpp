#include "daemon/config/config.h"

#include <gmock/gmock.h>

#include "nvme-emu/devices/spec_file.h"
#include "tests/unit/property.h"

namespace fastdrain {
namespace {

using testing::StartsWith;

template <typename Parse>
std::string error_of(Parse parse, std::string_view text) {
  try {
    parse(text, "f.toml");
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  return "no error";
}

TEST(Config, EmptyFileGivesTheDefaults) {
  const Config config = parse_config("", "f.toml");
  EXPECT_EQ(config.settings.policy, policy::Policy::kPace);
  EXPECT_EQ(config.profiles.low, (Ratios{5, 3}));
  EXPECT_EQ(config.profiles.high, (Ratios{10, 5}));
}

TEST(Config, ReadsEveryKeyDespiteBomAndCrlfAndPrintsThemBack) {
  const Config read = parse_config(
      "\xEF\xBB\xBFpolicy = \"switch\"\r\nhints = false\r\nlatency_target = \"7.5 ms\"\r\n"
      "[profiles.low]\r\ndirty_ratio = 4\r\n[profiles.high]\r\ndirty_background_ratio = 8\r\n",
      "f.toml");
  for (const Config& config : {read, parse_config(to_toml(read), "printed")}) {
    EXPECT_EQ(config.settings.policy, policy::Policy::kSwitch);
    EXPECT_EQ(config.settings.latency_target, 7500us);
    EXPECT_FALSE(config.hints);
    EXPECT_EQ(config.profiles.low, (Ratios{4, 3}));
    EXPECT_EQ(config.profiles.high, (Ratios{10, 8}));
  }
}

TEST(Config, NamesABadKeyOrValueWithItsLine) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"\npolcy = 'pace'", "f.toml:2: unknown key 'polcy'; the keys here are policy"},
      {"policy = 'fast'", "f.toml:1: policy must be observe, switch or pace"},
      {"\n\nhints = 'no'", "f.toml:3: hints must be true or false"},
      {"latency_target = 5", "f.toml:1: latency_target must be a time"},
      {"[profiles.low]\ndirty_ratio = 500", "f.toml:2: profiles.low.dirty_ratio must be a whole"},
      {"[profiles.low]\nratio = 5", "f.toml:2: unknown key 'profiles.low.ratio'"},
      {"\n[profiles.low]\ndirty_ratio = 2", "f.toml:2: the low profile needs"},
      {"[profiles.low]\ndirty_ratio = 50", "f.toml:1: the low profile (50/3) must not be above"},
      {"bulk = ['backup']", "f.toml:1: each entry of bulk must be a cgroup path"},
      {"protected = ['/a']\nbulk = ['/a/']", "f.toml:2: each entry of bulk must be listed once"},
      {"floor = 50", "f.toml:1: floor must be"},
      {"[drives.a]\nflor = 0.5", "f.toml:2: unknown key 'drives.a.flor'"},
      {"[groups]\na = ['sda']\nb = ['sda']",
       "f.toml:3: each entry of groups.b must be listed once"},
      {"profiles = 1", "f.toml:1: profiles must be a table"},
      {"\npolicy = pace", "f.toml:2: "},
      {std::string("\xFF\xFEp\0", 4), "f.toml:1: this is UTF-16"}};
  for (const auto& [text, message] : cases)
    EXPECT_THAT(error_of(parse_config, text), StartsWith(message));
}

TEST(Config, ADrivesOwnSettingsGoBeforeItsModels) {
  const Config read = parse_config(
      "floor = 0.6\n[drives.'Slow Disk']\npolicy = 'off'\nfloor = 0.8\n"
      "[drives.'eui.1']\npolicy = 'pace'\nlatency_target = '9 ms'\n",
      "f.toml");
  for (const Config& config : {read, parse_config(to_toml(read), "printed")}) {
    EXPECT_EQ(config.settings_for("eui.2", "Other").floor, 0.6);
    EXPECT_EQ(config.settings_for("eui.2", "Slow Disk").policy, policy::Policy::kObserve);
    const policy::Settings own = config.settings_for("eui.1", "Slow Disk");
    EXPECT_EQ(own.policy, policy::Policy::kPace);
    EXPECT_EQ(own.latency_target, 9ms);
    EXPECT_EQ(own.floor, 0.8);
  }
}

TEST(Config, ADropInReplacesOrDissolvesAGroup) {
  Config config = parse_config("[groups]\na = ['sda', 'sdb']\nb = ['vda', 'vdb']", "f.toml");
  amend_config(config, "[groups]\na = ['sdb', 'sdc']\nb = []", "g.toml");
  const DriveGroups groups{{"a", {"sdb", "sdc"}}};
  EXPECT_EQ(parse_config(to_toml(config), "printed").groups, groups);
}

TEST(Config, TheNearestPinDecidesARole) {
  const Config read = parse_config(
      "protected = ['postgresql.service', '/batch/urgent']\nbulk = ['/sys/fs/cgroup/batch/']",
      "f.toml");
  for (const Config& config : {read, parse_config(to_toml(read), "printed")}) {
    const auto role = [&](const char* cgroup) { return pinned_role(config.pins, cgroup); };
    EXPECT_EQ(role("/system.slice/postgresql.service/worker"), policy::Role::kProtected);
    EXPECT_EQ(role("/batch/nightly"), policy::Role::kBulk);
    EXPECT_EQ(role("/batch/urgent/x"), policy::Role::kProtected);
    EXPECT_EQ(role("/batches"), std::nullopt);
    EXPECT_EQ(role("/"), std::nullopt);
  }
}

TEST(DriveModel, ChangesAPreset) {
  const auto spec = emu::parse_drive(
      "base = 'table1-8th'\nbuffer = '32 MiB'\nprogram = ['1ms', '2ms', '3ms']\nvolatile_cache = "
      "false",
      "dir/mine.toml");
  EXPECT_EQ(spec.name, "mine");
  EXPECT_EQ(spec.dies(), 16);
  EXPECT_EQ(spec.buffer, 32_MiB);
  EXPECT_EQ(spec.program[flash::kMsb], 3ms);
  EXPECT_FALSE(spec.volatile_cache);
}

TEST(DriveModel, RefusesWhatCannotExist) {
  EXPECT_THAT(error_of(emu::parse_drive, "channels = 0"), StartsWith("f.toml:1: channels must be"));
  EXPECT_THAT(error_of(emu::parse_drive, "read = ['1ms']"),
              StartsWith("f.toml:1: read must be one time, or a list of 3"));
  EXPECT_THAT(error_of(emu::parse_drive, "buffer = '8K'"),
              StartsWith("f.toml: the buffer must hold"));
  for (const auto& [model, cause] :
       {std::pair{"capacity = '1G'", "garbage collection needs 5"},
        {"over_provisioning = 0", "garbage collection needs 5"},
        {"capacity = '100T'\nwordlines_per_block = 1024", "the address map ends at"},
        {"wordlines_per_block = 1", "raise wordlines_per_block"},
        {"page = '5K'", "a multiple of 4 KiB"},
        {"bits_per_cell = 4", "read and program each need"},
        {"slc.size = '300GB'", "slc.size can be"},
        {"slc.least = '1G'", "must not exceed slc.size"},
        {"[slc]\nsize = 0\npolice = 'ust'", ":3: unknown key 'slc.police'"}}) {
    EXPECT_THAT(error_of(emu::parse_drive, model), testing::HasSubstr(cause));
  }
}

TEST(Units, ParsesTheUsualSpellings) {
  EXPECT_EQ(parse_bytes("64M"), 64_MiB);
  EXPECT_EQ(parse_bytes(" 1.5 GiB "), 1536_MiB);
  EXPECT_EQ(parse_bytes("64mb"), Bytes{64'000'000});
  EXPECT_EQ(parse_duration("560us"), 560us);
  for (const char* bad : {"", "M", "-1", "1,5G", "nan", "inf", "99999999999T", "5 parsecs"}) {
    EXPECT_EQ(parse_bytes(bad), std::nullopt) << bad;
  }
  EXPECT_EQ(parse_duration("5"), std::nullopt);
}

TEST(Config, PinsPodsByNamespaceBeforeClassUnderEitherCgroupDriver) {
  const Config config = parse_config(
      "protected = ['qos:Guaranteed', 'namespace:db']\nbulk = ['qos:besteffort', 'namespace:jobs']",
      "f");
  const auto role = [&](const std::string& cgroup) {
    return pinned_role(config.pins, cgroup, [](const std::string& uid) {
      return uid == "1-a" ? "db" : uid == "2-b" ? "jobs" : "";
    });
  };
  using policy::Role;
  EXPECT_EQ(role("/kubepods.slice/kubepods-pod3_c.slice/cri-containerd-1.scope"), Role::kProtected);
  EXPECT_EQ(role("/kubepods.slice/kubepods-pod2_b.slice/crio-1.scope"), Role::kBulk);
  EXPECT_EQ(role("/kubepods.slice/kubepods-besteffort.slice/kubepods-besteffort-pod1_a.slice/x"),
            Role::kProtected);
  EXPECT_EQ(role("/kubepods/besteffort/pod3-c/1"), Role::kBulk);
  EXPECT_EQ(role("/kubepods/pod3-c/1"), Role::kProtected);
  EXPECT_EQ(role("/kubepods/pod2-b/1"), Role::kBulk);
  EXPECT_EQ(role("/kubepods/burstable/pod3-c/1"), std::nullopt);
  EXPECT_EQ(role("/system.slice/podman.service"), std::nullopt);
  EXPECT_EQ(parse_config(to_toml(config), "f").pins.size(), 4);
  EXPECT_THROW(parse_config("bulk = ['qos:gold']", "f"), std::runtime_error);
  EXPECT_THROW(parse_config("bulk = ['namespace:']", "f"), std::runtime_error);
}

}  // namespace
}  // namespace fastdrain
