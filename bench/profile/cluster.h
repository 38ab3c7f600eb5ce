// The ranks of an MPI job, or this process alone. Rank 0 hands out the tasks, and works as well.
//
// A rank measures on a second thread, and its first keeps telling the others that it is alive. It
// sleeps between looks at its mail: MPI's own waiting spins, which would disturb the measurement.
#pragma once

#include <deque>
#include <future>

#include "bench/profile/worker.h"

namespace fastdrain::profile {

class Cluster {
 public:
  struct Reply {
    int rank;
    nlohmann::json body;
  };

  // In `directory`, %r stands for the rank.
  explicit Cluster(std::string directory);
  Cluster(const Cluster&) = delete;
  Cluster& operator=(const Cluster&) = delete;
  // Dismisses the other ranks.
  ~Cluster();

  [[nodiscard]] bool is_lost(int rank) const { return !heard_.at(rank); }
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return static_cast<int>(heard_.size()); }
  [[nodiscard]] Bytes written_here() const { return worker_->written(); }

  // For rank 0. A rank has one task at a time. One that falls silent gets an error for its reply.
  void assign(int rank, const nlohmann::json& task);
  // Waits a little.
  std::optional<Reply> receive();

  // For the others. Returns when rank 0 is done.
  void serve();

 private:
  void send(int rank, const nlohmann::json& message);
  std::optional<Reply> take_mail();
  std::optional<nlohmann::json> own_reply();
  void beat();

  bool mpi_ = false;
  int rank_ = 0;
  std::vector<std::optional<Instant>> heard_{Clock::now()};  // empty for a rank that is lost
  Instant next_beat_;
  std::deque<std::string> sent_;
  std::optional<Worker> worker_;
  std::future<nlohmann::json> work_;
};

}  // namespace fastdrain::profile
