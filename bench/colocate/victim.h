// The latency-critical side: commits and reads that fall due at random, whatever the drive does.
#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "fastdrain/names.h"
#include "fastdrain/owned.h"
#include "fastdrain/units.h"

namespace fastdrain::bench {

enum class VictimKind { kSqlite, kLog };
inline constexpr Names<VictimKind, 2> kVictimNames{{"sqlite", "log"}};

class Database {
 public:
  virtual ~Database() = default;
  // Makes this many requests durable in one commit.
  virtual void commit(size_t requests) = 0;
};

std::unique_ptr<Database> create_database(VictimKind kind, const std::filesystem::path& directory);
// A file on the drive, opened for O_DIRECT reads.
OwnedFd create_read_file(const std::filesystem::path& directory);

std::vector<Instant> poisson_arrivals(Instant start, Duration length, double per_second,
                                      uint64_t seed);

// Both return each request's latency, counted from when it was due. Commits that are due together
// share one transaction, as in any database with group commit. Reads run in parallel.
// `calls` gets the time that each transaction took by itself, for the first request in it.
std::vector<Duration> run_commits(Database& database, std::span<const Instant> due,
                                  std::map<Instant, Duration>& calls);
std::vector<Duration> run_reads(const OwnedFd& file, std::span<const Instant> due, uint64_t seed);

}  // namespace fastdrain::bench
