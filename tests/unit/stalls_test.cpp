#include <gmock/gmock.h>

#include "daemon/status/describe.h"
#include "daemon/status/watch.h"

namespace fastdrain::stalls {
namespace {

class StallsTest : public testing::Test {
 protected:
  std::optional<Stall> second(const std::vector<policy::ThreadActivity>& threads,
                              Duration wait = {}) {
    seen.now += 1s;
    std::vector<fastdrain_slow_commit> commits;
    if (wait > 0s) {
      const uint64_t now = seen.now.time_since_epoch() / 1ns;
      commits.push_back({now - wait / 1ns, now, 2, 70, 0, 7, 1000, "db", is_read ? 1U : 0U});
    }
    seen.find_culprit = [this](Instant, Instant) { return verdict; };
    seen.threads = threads;
    seen.commits = commits;
    return watch.update(seen);
  }

  Stall finished() {
    std::optional<Stall> stall;
    for (int i = 0; i < 5 && !stall; ++i) stall = second({});
    return stall.value();
  }

  Sighting seen{.now = Instant(1h)};
  Verdict verdict{Cause::kOther, Party{"cp", 9}, 1, 20_MiB};
  bool is_read = false;
  Watch watch{"sda", [](uint64_t id) { return id == 1 ? "/system.slice/backup.service" : "/"; }};
  const policy::ThreadActivity copier{
      .pid = 9, .name = "cp", .cgroup = 1, .inode = 90, .written = 200_MiB};
};

TEST_F(StallsTest, NamesTheFileOfACulpritThatHasLongGone) {
  second({copier});
  Party named = watch.take_unnamed().at(0);
  named.file = "/backup/big";
  watch.name_file(named);
  for (int i = 0; i < 32; ++i) second({{.pid = 3, .name = "log", .written = 200_KiB}});
  ++seen.writebacks[3];
  second({}, 900ms);
  second({}, 300ms);
  EXPECT_EQ(log_message(finished()),
            "stall on sda: db (7) waited up to 900.0 ms; slow commits: 2; flood: cp (9, "
            "backup.service) on /backup/big; cause: periodic; action: none");
  EXPECT_EQ(watch.stalls(), 1U);
}

TEST_F(StallsTest, WithoutEvidenceNoWriterIsBlamed) {
  verdict = {};
  second({copier}, 200ms);
  EXPECT_THAT(log_message(finished()), testing::HasSubstr("flood: unknown; cause: unknown"));
}

TEST_F(StallsTest, SlowReadsCountUnlessTheyWaitForTheirOwnFlood) {
  is_read = true;
  verdict = {Cause::kRead, Party{"db", 7}, 2, 20_MiB};
  second({}, 200ms);
  EXPECT_EQ(watch.stalls(), 0U);
  verdict = {Cause::kRead, Party{"cp", 9}, 1, 20_MiB};
  second({}, 200ms);
  const Stall stall = finished();
  EXPECT_EQ(std::pair(stall.reads, stall.commits), std::pair(1UL, 0UL));
}

TEST_F(StallsTest, TellsWhyTheDataWentOut) {
  policy::ThreadActivity writer = copier;
  ++seen.writebacks[0];
  second({writer}, 1s);
  EXPECT_EQ(finished().cause, Cause::kBackground);
  writer.syncs = 1;
  second({writer}, 1s);
  EXPECT_EQ(finished().cause, Cause::kFsync);
  verdict.cause = Cause::kDirect;
  second({writer}, 1s);
  EXPECT_EQ(finished().cause, Cause::kDirect);
}

TEST_F(StallsTest, SaysPacedOnlyOfWhatWasHeldDuringTheWait) {
  const auto action_with = [&](fastdrain_traffic traffic, Duration from, Duration to) {
    seen.treatment = {Action::kPaced, 50_MBps};
    seen.treatment.held.at(traffic) = {seen.now + from, seen.now + to};
    second({copier}, 900ms);
    return finished().treatment.action;
  };
  EXPECT_EQ(action_with(FASTDRAIN_WRITES, -5s, 1s), Action::kPaced);
  EXPECT_EQ(action_with(FASTDRAIN_WRITES, 500ms, 1s), Action::kPacedLate);
  EXPECT_EQ(action_with(FASTDRAIN_WRITES, -5s, -1s), Action::kNotHeld);
  EXPECT_EQ(action_with(FASTDRAIN_READS, -5s, 1s), Action::kNotHeld);
  verdict = {Cause::kSwap, Party{"swap"}, 0, 20_MiB};
  EXPECT_EQ(action_with(FASTDRAIN_WRITES, -5s, 1s), Action::kOutOfReach);
}

TEST_F(StallsTest, AStallWithoutEndIsReportedEachMinute) {
  int reported = 0;
  for (int i = 0; i < 190; ++i) reported += second({copier}, 900ms) ? 1 : 0;
  EXPECT_EQ(reported, 3);
}

TEST_F(StallsTest, HidesOtherUsersAndKeepsNamesText) {
  verdict.party = Party{"\x1b[2J\n\xff", 9};
  second({}, 1s);
  const Stall stall = finished();
  const Report own = describe({stall}, 1000).at(0);
  EXPECT_TRUE(own.contains("VictimName"));
  for (const auto& [key, value] : own)
    EXPECT_TRUE(key == "FloodBytes" || !key.starts_with("Flood"));
  EXPECT_EQ(describe({stall}, 0).at(0).at("FloodName"), Value(R"(\x1b[2J\x0a\xff)"));
  EXPECT_THAT(log_message(stall), testing::HasSubstr(R"(\x1b[2J\x0a\xff)"));
}

TEST(Stalls, NamesUnitsAndContainers) {
  const std::string id = "4f2a9c01b7de" + std::string(52, 'a');
  EXPECT_EQ(unit_of("/user.slice/user@1.service/app.slice/job.scope/sub"), "job.scope");
  EXPECT_EQ(unit_of("/"), "");
  EXPECT_EQ(container_of("/system.slice/docker-" + id + ".scope"), "docker 4f2a9c01b7de");
  EXPECT_EQ(container_of("/docker/" + id), "docker 4f2a9c01b7de");
  EXPECT_EQ(container_of("/machine.slice/libpod-" + id + ".scope/container"),
            "podman 4f2a9c01b7de");
  EXPECT_EQ(container_of("/kubepods/burstable/pod1/" + id), "id 4f2a9c01b7de");
  EXPECT_EQ(container_of("/lxc.payload.web/system.slice/docker-" + id + ".scope"), "lxc web");
  EXPECT_EQ(container_of("/system.slice/docker-backup.service"), "");
  EXPECT_EQ(container_of("/machine.slice/libpod-conmon-" + id + ".scope"), "");
}

}  // namespace
}  // namespace fastdrain::stalls
