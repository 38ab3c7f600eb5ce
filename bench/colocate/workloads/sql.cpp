// MariaDB and PostgreSQL, selecting or updating one row by its key. Both sync each commit, and
// listen only on a socket in a private directory.
#include <libpq-fe.h>
#include <mysql.h>

#include "bench/colocate/workloads/kinds.h"
#include "daemon/sysfs/kernel_files.h"

namespace fastdrain::bench {
namespace {

// The session's `execute` returns how many rows it read or changed.
template <typename Session>
Connection by_key(std::shared_ptr<Session> session, bool writes, uint64_t rows) {
  const char* verb = writes ? "UPDATE pair SET version = version + 1" : "SELECT v FROM pair";
  return [=](uint64_t /*number*/, uint64_t key) {
    if (session->execute(fmt::format("{} WHERE k = {}", verb, key % rows + 1)) != 1)
      throw std::runtime_error("the row is missing");
  };
}

class MariaSession {
 public:
  MariaSession(const std::string& socket, const char* database) : mysql_(mysql_init(nullptr)) {
    const unsigned timeout = database != nullptr ? kRequestTimeout / 1s : 0;
    mysql_options(mysql_.get(), MYSQL_OPT_CONNECT_TIMEOUT, &timeout);
    mysql_options(mysql_.get(), MYSQL_OPT_READ_TIMEOUT, &timeout);
    if (mysql_real_connect(mysql_.get(), nullptr, "bench", "", database, 0, socket.c_str(), 0) ==
        nullptr) {
      throw std::runtime_error(mysql_error(mysql_.get()));
    }
  }

  uint64_t execute(const std::string& sql) {
    if (mysql_query(mysql_.get(), sql.c_str()) == 0) {
      const Owned<MYSQL_RES, mysql_free_result> rows(mysql_store_result(mysql_.get()));
      if (mysql_errno(mysql_.get()) == 0) return mysql_affected_rows(mysql_.get());
    }
    throw std::runtime_error(std::string("MariaDB: ") + mysql_error(mysql_.get()));
  }

 private:
  Owned<MYSQL, mysql_close> mysql_;
};

class MariaDb : public Application {
 public:
  using Application::Application;

  void create_data() override {
    start("");
    {
      MariaSession session(socket(), nullptr);
      for (const char* sql : {"CREATE DATABASE bench", "USE bench"}) session.execute(sql);
      session.execute("CREATE TABLE pair (k BIGINT PRIMARY KEY, version BIGINT, v MEDIUMBLOB)");
      session.execute(
          fmt::format("INSERT INTO pair SELECT seq, 0, REPEAT('v', {}) FROM seq_1_to_{}",
                      workload_.object.count, objects()));
    }
    stop();
  }

  [[nodiscard]] Connection connect() const override {
    return by_key(std::make_shared<MariaSession>(socket(), "bench"), workload_.writes, objects());
  }

 private:
  void probe() const override { const MariaSession session(socket(), nullptr); }

  // InnoDB bypasses the page cache, so its buffer pool is the cache that the data must exceed.
  Command configure() override {
    return surroundings(
        {"mariadbd", "--no-defaults", "--datadir=" + home_.data.string(), "--socket=" + socket(),
         "--skip-networking", "--skip-grant-tables", "--innodb-flush-method=O_DIRECT",
         fmt::format("--innodb-buffer-pool-size={}", std::max(workload_.data / 4, 8_MiB).count),
         "--innodb-buffer-pool-load-at-startup=0", "--key-buffer-size=1M",
         "--aria-pagecache-buffer-size=1M"});
  }
};

// The newest version that Debian's packages have installed, or else the bare name.
std::string postgresql_program(const std::string& name) {
  auto versions = KernelFiles().list("/usr/lib/postgresql");
  std::ranges::sort(versions, std::greater<>(),
                    [](const auto& version) { return std::strtod(version.c_str(), nullptr); });
  for (const auto& version : versions) {
    std::string path = fmt::format("/usr/lib/postgresql/{}/bin/{}", version, name);
    if (std::filesystem::exists(path)) return path;
  }
  return name;
}

class PostgresSession {
 public:
  PostgresSession(const std::string& sockets, Duration timeout) {
    const std::string options = fmt::format("-c statement_timeout={}", timeout / 1ms);
    const std::array<const char*, 7> keys{"host", "hostaddr", "port", "user", "dbname", "options"};
    const std::array values{sockets.c_str(), "", "5432", "bench", "postgres", options.c_str()};
    connection_.reset(PQconnectdbParams(keys.data(), values.data(), 0));
    if (PQstatus(connection_.get()) != CONNECTION_OK) fail();
  }

  uint64_t execute(const std::string& sql) {
    const Owned<PGresult, PQclear> result(PQexec(connection_.get(), sql.c_str()));
    const ExecStatusType status = PQresultStatus(result.get());
    if (status != PGRES_COMMAND_OK && status != PGRES_TUPLES_OK) fail();
    return std::strtoull(PQcmdTuples(result.get()), nullptr, 10);
  }

 private:
  [[noreturn]] void fail() const {
    throw std::runtime_error("PostgreSQL: " + trimmed(PQerrorMessage(connection_.get())));
  }

  Owned<PGconn, PQfinish> connection_;
};

class PostgreSql : public Application {
 public:
  // libpq would follow these to another server.
  PostgreSql(const Workload& workload, const Home& home) : Application(workload, home) {
    for (const char* name : {"PGHOSTADDR", "PGSERVICE"}) unsetenv(name);
  }

  void create_data() override {
    run_command(surroundings({postgresql_program("initdb"), "--pgdata=postgresql", "--no-sync",
                              "--username=bench", "--auth=trust", "--no-locale"}),
                "initdb");
    start("");
    PostgresSession(home_.run, 0s)
        .execute(fmt::format("CREATE TABLE pair (k BIGINT PRIMARY KEY, version BIGINT, v TEXT);"
                             "ALTER TABLE pair ALTER v SET STORAGE EXTERNAL;"
                             "INSERT INTO pair SELECT k, 0, repeat('v', {}) FROM "
                             "generate_series(1, {}) k; ANALYZE pair",
                             workload_.object.count, objects()));
    stop();
  }

  [[nodiscard]] Connection connect() const override {
    return by_key(std::make_shared<PostgresSession>(home_.run, kRequestTimeout), workload_.writes,
                  objects());
  }

  [[nodiscard]] std::vector<std::string> client_environment() const override {
    return {"PGHOST=" + home_.run.string(),
            "PGPORT=5432",
            "PGUSER=bench",
            "PGDATABASE=postgres",
            "PSQL=" + postgresql_program("psql"),
            "PG_DUMP=" + postgresql_program("pg_dump")};
  }

 private:
  void probe() const override { const PostgresSession session(home_.run, 0s); }
  [[nodiscard]] int stop_signal() const override { return SIGINT; }

  Command configure() override {
    return surroundings({postgresql_program("postgres"), "-D", "postgresql", "-k", home_.run, "-h",
                         "", "-p", "5432", "-N", std::to_string(kMostConnections + 8)});
  }
};

}  // namespace

WorkloadKind mariadb_kind() {
  return {"mariadb", create<MariaDb>, false, "mariadbd", "mariadb-server-core"};
}
WorkloadKind postgresql_kind() {
  return {"postgresql", create<PostgreSql>, false, postgresql_program("postgres"), "postgresql"};
}

}  // namespace fastdrain::bench
