#include "bench/colocate/servers/application.h"

#include "bench/colocate/interruption.h"
#include "bench/colocate/servers/kinds.h"
#include "bench/colocate/servers/load.h"

namespace fastdrain::bench {
namespace {

// Enough for a database to recover, or to write its cache out, on a slow drive.
constexpr Duration kServerPatience = 120s;

struct Kind {
  std::string_view server;
  std::string program;
  std::string_view package;
  std::unique_ptr<Application> (*create)(const Workload&, const Home&);
};

std::vector<Kind> all_kinds() {
  return {{"apache", "apache2", "apache2-bin", create_apache},
          {"nginx", "nginx", "nginx", create_nginx},
          {"mariadb", "mariadbd", "mariadb-server-core", create_mariadb},
          {"postgresql", postgresql_program("postgres"), "postgresql", create_postgresql},
          {"etcd", "etcd", "etcd-server", create_etcd},
          {"redis", "redis-server", "redis-server", create_redis},
          {"rocksdb", "db_bench", "rocksdb-tools", create_db_bench},
          {"qemu-nbd", "qemu-nbd", "qemu-utils", create_qemu_nbd}};
}

Kind kind_of(const Workload& workload) {
  for (const Kind& kind : all_kinds()) {
    if (kind.server == workload.server) return kind;
  }
  return {"", "sh", "dash", create_commands};
}

}  // namespace

std::vector<std::string_view> server_names() {
  std::vector<std::string_view> names;
  for (const Kind& kind : all_kinds()) names.push_back(kind.server);
  return names;
}

std::unique_ptr<Application> create_application(const Workload& workload, const Home& home) {
  for (const auto& path : {home.data, home.run}) {
    if (workload.server.empty()) {
      std::filesystem::create_directory(path);
    } else {
      make_server_directory(path);
    }
  }
  return kind_of(workload).create(workload, home);
}

std::string workload_obstacle(const Workload& workload) {
  const Kind kind = kind_of(workload);
  if (!find_program(kind.program).empty()) return {};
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
          .account = workload_.server.empty() ? std::nullopt : server_account()};
}

uint64_t Application::objects() const {
  return std::max<int64_t>(workload_.data.count / workload_.object.count, 1);
}

void Application::write_each_object() {
  start("");
  {
    const auto connection = connect();
    for (uint64_t key = 0; key < objects(); ++key) {
      Interruption::throw_if_requested();
      connection->request(key, key);
    }
  }
  stop();
}

Answers Application::load(const Schedule& schedule) const {
  return run_load([this] { return connect(); }, schedule.due, schedule.seed);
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
