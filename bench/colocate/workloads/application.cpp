#include "bench/colocate/workloads/application.h"

#include <random>

#include "bench/colocate/workloads/kinds.h"
#include "bench/colocate/workloads/load.h"
#include "bench/process/interruption.h"
#include "fastdrain/embedded.h"

FASTDRAIN_EMBED(kBuiltInWorkloads, "bench/colocate/workloads/built_in.toml");

namespace fastdrain::bench {
namespace {

// Enough for a database to recover, or to write its cache out, on a slow drive.
constexpr Duration kServerPatience = 120s;

}  // namespace

const std::vector<WorkloadKind>& workload_kinds() {
  static const std::vector<WorkloadKind> kinds{
      apache_kind(), nginx_kind(),   mariadb_kind(),  postgresql_kind(), etcd_kind(),
      redis_kind(),  rocksdb_kind(), qemu_nbd_kind(), sqlite_kind(),     log_kind()};
  return kinds;
}

WorkloadKind kind_of(const Workload& workload) {
  const auto found = std::ranges::find(workload_kinds(), workload.server, &WorkloadKind::server);
  return found == workload_kinds().end() ? commands_kind() : *found;
}

std::string_view built_in_workloads() { return kBuiltInWorkloads; }

std::unique_ptr<Application> create_application(const Workload& workload, const Home& home) {
  for (const auto& path : {home.data, home.run}) {
    if (kind_of(workload).program.empty()) {
      std::filesystem::create_directory(path);
    } else {
      make_server_directory(path);
    }
  }
  return kind_of(workload).create(workload, home);
}

std::string workload_obstacle(const Workload& workload) {
  const WorkloadKind kind = kind_of(workload);
  if (kind.program.empty() || !find_program(kind.program).empty()) return {};
  return fmt::format("{} is missing; install the package {}", kind.program, kind.package);
}

void make_server_directory(const std::filesystem::path& path) {
  std::filesystem::create_directory(path);
  std::filesystem::permissions(path, std::filesystem::perms::owner_all);
  if (const auto account = server_account()) {
    check(lchown(path.c_str(), account->user, account->group), path);
  }
}

Command Application::surroundings(std::vector<std::string> words) const {
  return {.words = std::move(words),
          .directory = home_.data,
          .log = home_.run.parent_path() / "server.log",
          .cgroup = cgroup_,
          .account = kind_of(workload_).program.empty() ? std::nullopt : server_account()};
}

uint64_t Application::objects() const {
  return std::max<int64_t>(workload_.data.count / workload_.object.count, 1);
}

std::string Application::random_object() const {
  std::string object(workload_.object.u64(), '\0');
  std::ranges::generate(object, std::minstd_rand());
  return object;
}

void Application::write_each_object() {
  start("");
  Connection request = connect();
  for (uint64_t key = 0; key < objects(); ++key) {
    Interruption::throw_if_requested();
    request(key, key);
  }
  request = {};  // a server may wait for its clients to leave
  stop();
}

Answers Application::load(const Schedule& schedule) const {
  return run_load([this] { return connect(); }, schedule.due, schedule.seed, schedule.wanted);
}

void Application::start(const std::string& cgroup) {
  cgroup_ = cgroup;
  const Command command = configure();
  if (command.words.empty()) return probe();
  Process& server = server_.emplace(command);
  for (const Instant deadline = Clock::now() + kServerPatience;;) {
    if (server.wait_until(Clock::now() + 200ms)) {
      server.fail("the server of " + workload_.name + " ended as it started");
    }
    Interruption::throw_if_requested();
    try {
      return probe();
    } catch (const std::runtime_error& error) {
      if (Clock::now() < deadline) continue;
      server.fail(
          fmt::format("the server of {} does not answer ({})", workload_.name, error.what()));
    }
  }
}

void Application::stop() {
  if (server_) server_->stop(stop_signal(), kServerPatience);
  server_.reset();
  cgroup_.clear();
  tidy();
}

void Application::abort() const {
  if (server_) server_->signal_group(SIGKILL);
}

}  // namespace fastdrain::bench
