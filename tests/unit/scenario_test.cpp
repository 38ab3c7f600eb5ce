#include "bench/colocate/matrix/scenario.h"

#include <gmock/gmock.h>

namespace fastdrain::bench {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

Scenario scenario_of(std::string_view text) { return parse_scenario(text, "my.toml"); }

TEST(Scenario, AUsersVictimAndWriterReplaceTheChoiceAndAnArmJoinsIt) {
  const Scenario scenario = scenario_of(R"(
    [workload.mail]
    request = 'deliver $1'
    rate = 5
    [writer.backup]
    command = 'dump >"$OUT"'
    [arm.deadline]
    scheduler = "mq-deadline")");
  EXPECT_THAT(scenario.workloads.chosen, ElementsAre("mail"));
  EXPECT_THAT(scenario.writers.chosen, ElementsAre("backup"));
  EXPECT_EQ(scenario.workloads.find("mail")->rate, 5);
  auto arms = scenario_of("").arms.chosen;
  arms.emplace_back("deadline");
  EXPECT_EQ(scenario.arms.chosen, arms);
}

TEST(Scenario, AnEntryKeepsWhatItDoesNotChange) {
  const Scenario scenario = scenario_of(R"(
    workload.db-update.rate = 7
    workload.large = { base = "db-update", data = "2 GiB" })");
  const Workload& large = *scenario.workloads.find("large");
  EXPECT_EQ(large.server, "mariadb");
  EXPECT_TRUE(large.writes);
  EXPECT_EQ(large.rate, 7);
  EXPECT_EQ(large.data, 2_GiB);
  EXPECT_EQ(scenario.workloads.find("db-update")->data, 64_MiB);
}

TEST(Scenario, DataExceedsTheGuestsMemoryWhereThePageCacheServesReads) {
  const Scenario scenario = scenario_of("");
  for (const char* name : {"apache-fetch", "image-fetch"}) {
    EXPECT_GT(scenario.workloads.find(name)->data, scenario.conditions.memory);
  }
}

TEST(Scenario, AMistakeIsNamedWithItsLine) {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"sedes = 3", "unknown key 'sedes'"},
      {"seeds = 0", "seeds must be a whole number"},
      {"time = 45", "time must be a time"},
      {"arms = []", "a list of one name or more"},
      {"arms = ['pace', 'pace']", "listed once only"},
      {"arms = ['fast']", "one of alone, vanilla"},
      {"workload.x.rate = 5", "either a 'server', or commands"},
      {"workload.x = { server = 'nginx', request = 'true' }", "either a 'server', or commands"},
      {"workload.x.server = 'memcached'", "apache, nginx"},
      {"workload.x.base = 'x'", "one of apache-fetch"},
      {"writer.x.period = '1s'", "given a 'command'"},
      {"arm.x.kyber_latency = '1ms'", "kyber"},
      {"arm.x.io_max = 80", "arm.x.io_max must be a number from"},
      {R"(arm."a\nb" = {})", "on one line"}};
  for (const auto& mistake : mistakes) {
    EXPECT_THAT([&] { scenario_of("\n" + mistake.first); },
                ThrowsMessage<std::runtime_error>(
                    testing::AllOf(HasSubstr("my.toml:2: "), HasSubstr(mistake.second))));
  }
}

}  // namespace
}  // namespace fastdrain::bench
