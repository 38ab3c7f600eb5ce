// Victims that run inside the benchmark: SQLite or a bare log, and direct reads beside it.
#include <sqlite3.h>

#include <atomic>
#include <future>
#include <random>

#include "bench/colocate/workloads/kinds.h"
#include "bench/colocate/workloads/load.h"
#include "bench/colocate/workloads/log.h"
#include "bench/process/interruption.h"
#include "fastdrain/files.h"

namespace fastdrain::bench {
namespace {

constexpr Bytes kBlock = 4_KiB;
constexpr Bytes kReadFileSize = 16_MiB;
constexpr int kReaders = 32;

// Updates random rows, in WAL mode with a sync at every commit.
class Sqlite {
 public:
  static constexpr const char* kFile = "victim.db";

  Sqlite(const std::string& path, const Workload& /*workload*/) {
    sqlite3* handle = nullptr;
    const int result = sqlite3_open(path.c_str(), &handle);
    db_.reset(handle);
    if (result != SQLITE_OK) throw std::runtime_error(path + ": " + sqlite3_errstr(result));
    execute(
        fmt::format("PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF;"
                    "CREATE TABLE account(id INTEGER PRIMARY KEY, note BLOB);"
                    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {}) "
                    "INSERT INTO account SELECT i, randomblob(100) FROM n;",
                    kRows));
    // Past the first checkpoint the WAL is reused in place, as in a database that has been running.
    for (int i = 0; i < kCommitsToFillWal; ++i) commit(1);
    execute("PRAGMA synchronous=FULL; PRAGMA wal_checkpoint(RESTART);");
    commit(1);
  }

  void commit(size_t rows) {
    std::string sql = "BEGIN;";
    for (size_t i = 0; i < rows; ++i) {
      sql += fmt::format("UPDATE account SET note = randomblob(100) WHERE id = {};",
                         random_() % kRows + 1);
    }
    execute(sql + "COMMIT;");
  }

 private:
  static constexpr int kRows = 1000;
  static constexpr int kCommitsToFillWal = 1100;

  void execute(const std::string& sql) {
    if (sqlite3_exec(db_.get(), sql.c_str(), nullptr, nullptr, nullptr) != SQLITE_OK) {
      throw std::runtime_error(std::string("SQLite: ") + sqlite3_errmsg(db_.get()));
    }
  }

  Owned<sqlite3, sqlite3_close> db_;
  std::minstd_rand random_;
};

std::vector<Duration> run_reads(const OwnedFd& file, std::span<const Instant> due,
                                const Schedule& schedule) {
  std::vector<Duration> latencies(due.size());
  std::atomic<size_t> next = 0;
  const auto reader = [&](uint64_t own_seed) {
    std::mt19937_64 random(own_seed);
    std::uniform_int_distribution<off_t> block(0, kReadFileSize.count / kBlock.count - 1);
    alignas(kBlock.count) std::array<char, kBlock.count> buffer{};
    for (size_t i = 0; (i = next++) < due.size() && schedule.wanted(due[i]);) {
      sleep_unless_stopped(due[i]);
      check(pread(file.get(), buffer.data(), buffer.size(), block(random) * kBlock.count), "read");
      latencies[i] = Clock::now() - due[i];
    }
  };
  std::array<std::future<void>, kReaders> readers;
  uint64_t seed = ~schedule.seed;
  for (auto& running : readers) running = std::async(std::launch::async, reader, ++seed);
  for (auto& running : readers) running.get();
  return latencies;
}

// `Database::commit` makes so many requests durable at once.
template <typename Database>
class Embedded : public Application {
 public:
  using Application::Application;

  // Commits that are due together share one transaction, as in any database with group commit.
  [[nodiscard]] Answers load(const Schedule& schedule) const override {
    const auto reads_due =
        poisson_arrivals(schedule.begin, schedule.end, workload_.reads, schedule.seed);
    auto reads = std::async(std::launch::async, run_reads, std::cref(read_file_),
                            std::span(reads_due), std::cref(schedule));
    Answers answers;
    std::vector<Duration>& calls = answers.others["commit_call"];
    for (auto due = schedule.due; !due.empty() && schedule.wanted(due.front());) {
      sleep_unless_stopped(due.front());
      const Instant began = Clock::now();
      const size_t batch = std::ranges::upper_bound(due, began) - due.begin();
      database_->commit(batch);
      const Instant done = Clock::now();
      if (due.front() >= schedule.start) calls.push_back(done - began);
      for (const Instant at : due.first(batch)) answers.latencies.push_back(done - at);
      due = due.subspan(batch);
    }
    const auto read = reads.get();
    const auto lead = std::ranges::lower_bound(reads_due, schedule.start) - reads_due.begin();
    const auto end = std::ranges::partition_point(reads_due, schedule.wanted) - reads_due.begin();
    answers.others["read"] = {read.begin() + lead, read.begin() + end};
    return answers;
  }

 private:
  // On a thread of its own, which FastDrain may take for a bulk writer: it writes megabytes.
  Command configure() override {
    std::async(std::launch::async, [this] {
      database_ = std::make_unique<Database>(home_.data / Database::kFile, workload_);
      // A log that never calls fsync() itself must not do so for this file either.
      if (workload_.reads == 0 && commit_method(workload_) != CommitMethod::kFdatasync) return;
      const std::string path = home_.data / "victim.data";
      create_file(path, workload_.reads > 0 ? kReadFileSize : kBlock);
      read_file_ = OwnedFd::try_open(path, O_RDONLY | O_DIRECT);
      check(read_file_.get(),
            "cannot open " + path + " with O_DIRECT; use a file system on a drive");
    }).get();
    return {};
  }

  void tidy() override {
    database_.reset();
    read_file_ = {};
    for (const char* name : {Database::kFile, "victim.data"})
      std::filesystem::remove(home_.data / name);
  }

  std::unique_ptr<Database> database_;
  OwnedFd read_file_;
};

}  // namespace

WorkloadKind sqlite_kind() { return {"sqlite", create<Embedded<Sqlite>>, true}; }
WorkloadKind log_kind() { return {"log", create<Embedded<Log>>, true}; }

}  // namespace fastdrain::bench
