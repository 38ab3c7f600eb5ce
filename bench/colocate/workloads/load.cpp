#include "bench/colocate/workloads/load.h"

#include <condition_variable>
#include <list>
#include <mutex>
#include <random>

#include "bench/process/interruption.h"

namespace fastdrain::bench {
namespace {

class ClientPool {
 public:
  ClientPool(const Connect& connect, std::span<const Instant> due, uint64_t seed, Answers& answers)
      : connect_(connect), due_(due), keys_(due.size()), answers_(answers) {
    std::ranges::generate(keys_, std::mt19937_64(seed));
    answers_.latencies.assign(due.size(), kRequestTimeout);
  }
  ClientPool(const ClientPool&) = delete;
  ClientPool& operator=(const ClientPool&) = delete;

  // Waits for the requests that have been released.
  ~ClientPool() {
    {
      const std::lock_guard lock(mutex_);
      closing_ = true;
    }
    for (Client& client : clients_) client.wake.notify_one();
    for (Client& client : clients_) client.thread.join();
  }

  void release_next() {
    const std::lock_guard lock(mutex_);
    ++released_;
    if (!idle_.empty()) {
      idle_.back()->called = true;
      idle_.back()->wake.notify_one();
      idle_.pop_back();
    } else if (clients_.size() < kMostConnections) {
      Client& client = clients_.emplace_back();
      client.thread = std::jthread([this, &client] { work(client); });
    }
  }

 private:
  struct Client {
    std::condition_variable wake;
    bool called = false;
    std::jthread thread;
  };

  std::optional<size_t> take(Client& client) {
    std::unique_lock lock(mutex_);
    while (taken_ == released_) {
      if (closing_) return std::nullopt;
      idle_.push_back(&client);
      client.wake.wait(lock, [&] { return std::exchange(client.called, false) || closing_; });
    }
    return taken_++;
  }

  void work(Client& client) {
    Connection connection;
    while (const auto number = take(client)) {
      const Instant due = due_[*number];
      try {
        Interruption::throw_if_requested();
        if (Clock::now() - due >= kRequestTimeout) throw std::runtime_error("timed out");
        if (!connection) connection = connect_();
        connection(*number, keys_[*number]);
        answers_.latencies[*number] = std::min(Clock::now() - due, kRequestTimeout);
      } catch (const std::exception& error) {
        connection = {};
        const std::lock_guard lock(mutex_);
        if (answers_.first_error.empty()) answers_.first_error = error.what();
      }
    }
  }

  const Connect& connect_;
  std::span<const Instant> due_;
  std::vector<uint64_t> keys_;
  Answers& answers_;

  std::mutex mutex_;
  size_t released_ = 0;
  size_t taken_ = 0;
  bool closing_ = false;
  std::vector<Client*> idle_;
  std::list<Client> clients_;
};

}  // namespace

std::vector<Instant> poisson_arrivals(Instant begin, Instant end, double per_second,
                                      uint64_t seed) {
  std::vector<Instant> due;
  if (per_second <= 0) return due;
  std::mt19937_64 random(seed);
  std::exponential_distribution gap(per_second);
  for (Instant at = begin; (at += from_seconds(gap(random))) < end;) due.push_back(at);
  return due;
}

Answers run_load(const Connect& connect, std::span<const Instant> due, uint64_t seed) {
  Answers answers;
  {
    ClientPool pool(connect, due, seed, answers);
    for (const Instant at : due) {
      sleep_unless_stopped(at);
      pool.release_next();
    }
  }
  return answers;
}

}  // namespace fastdrain::bench
