#include "bench/colocate/workloads/load.h"

#include <condition_variable>
#include <mutex>
#include <random>

#include "bench/process/interruption.h"

namespace fastdrain::bench {
namespace {

// Its end waits for the requests that have been released.
class ClientPool {
 public:
  ClientPool(const Connect& connect, std::span<const Instant> due, uint64_t seed, Answers& answers)
      : connect_(connect), due_(due), keys_(due.size()), answers_(answers) {
    std::ranges::generate(keys_, std::mt19937_64(seed));
    answers_.latencies.assign(due.size(), kRequestTimeout);
  }

  void release_next() {
    const std::lock_guard lock(mutex_);
    if (++released_ - ended_ > threads_.size() && threads_.size() < kMostConnections)
      threads_.emplace_back([this](const std::stop_token& closing) { work(closing); });
    wake_.notify_one();
  }

 private:
  void work(const std::stop_token& closing) {
    std::unique_lock lock(mutex_);
    for (; wake_.wait(lock, closing, [&] { return taken_ < released_; }); ++ended_) {
      const size_t number = taken_++;
      if (unused_.empty()) unused_.emplace_back();
      Connection connection = std::move(unused_.back());
      unused_.pop_back();
      lock.unlock();
      const std::string error = request(number, connection);
      lock.lock();
      if (connection) unused_.push_back(std::move(connection));
      if (answers_.first_error.empty()) answers_.first_error = error;
    }
  }

  // If it fails, it closes the connection and returns the cause.
  std::string request(size_t number, Connection& connection) {
    try {
      Interruption::throw_if_requested();
      if (Clock::now() - due_[number] >= kRequestTimeout) throw std::runtime_error("timed out");
      if (!connection) connection = connect_();
      connection(number, keys_[number]);
      answers_.latencies[number] = std::min(Clock::now() - due_[number], kRequestTimeout);
      return {};
    } catch (const std::exception& error) {
      connection = {};
      return error.what();
    }
  }

  const Connect& connect_;
  std::span<const Instant> due_;
  std::vector<uint64_t> keys_;
  Answers& answers_;

  std::mutex mutex_;
  std::condition_variable_any wake_;
  size_t released_ = 0;
  size_t taken_ = 0;
  size_t ended_ = 0;
  std::vector<Connection> unused_;
  std::vector<std::jthread> threads_;  // last, since they use the rest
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

Answers run_load(const Connect& connect, std::span<const Instant> due, uint64_t seed,
                 const Wanted& wanted) {
  Answers answers;
  {
    ClientPool pool(connect, due, seed, answers);
    for (const Instant at : due) {
      if (wanted && !wanted(at)) break;
      sleep_unless_stopped(at);
      pool.release_next();
    }
  }
  return answers;
}

}  // namespace fastdrain::bench
