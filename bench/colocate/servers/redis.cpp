// Redis with 'appendfsync always', setting one key. It listens only on a socket in a private
// directory.
#include <hiredis/hiredis.h>

#include <random>

#include "bench/colocate/servers/kinds.h"

namespace fastdrain::bench {
namespace {

class RedisSession : public Connection {
 public:
  RedisSession(const std::string& socket, uint64_t keys, Bytes size)
      : context_(redisConnectUnix(socket.c_str())), keys_(keys), value_(size.u64(), '\0') {
    if (!context_) throw std::bad_alloc();
    if (context_->err != 0) throw std::runtime_error(std::string("Redis: ") + context_->errstr);
    redisSetTimeout(context_.get(), {kRequestTimeout / 1s, 0});
    // A rewrite compresses what it can.
    std::ranges::generate(value_, std::minstd_rand());
  }

  void request(uint64_t /*number*/, uint64_t key) override {
    check_reply(redisCommand(context_.get(), "SET %s %b", std::to_string(key % keys_).c_str(),
                             value_.data(), value_.size()));
  }

 private:
  void check_reply(void* answer) const {
    const Owned<void, freeReplyObject> owned(answer);
    const auto* reply = static_cast<const redisReply*>(answer);
    if (reply != nullptr && reply->type != REDIS_REPLY_ERROR) return;
    throw std::runtime_error(std::string("Redis: ") +
                             (reply != nullptr ? reply->str : context_->errstr));
  }

  Owned<redisContext, redisFree> context_;
  uint64_t keys_;
  std::string value_;
};

class Redis : public Application {
 public:
  using Application::Application;

  void create_data() override { write_each_object(); }

  [[nodiscard]] std::unique_ptr<Connection> connect() const override {
    return std::make_unique<RedisSession>(socket(), objects(), workload_.object);
  }

  [[nodiscard]] std::vector<std::string> client_environment() const override {
    return {"SOCKET=" + socket()};
  }

 private:
  [[nodiscard]] std::string socket() const { return home_.run / "redis.sock"; }

  Command configure() override {
    return surroundings({"redis-server", "--port", "0", "--unixsocket", socket(), "--appendonly",
                         "yes", "--appendfsync", "always"});
  }
};

}  // namespace

std::unique_ptr<Application> create_redis(const Workload& workload, const Home& home) {
  return std::make_unique<Redis>(workload, home);
}

}  // namespace fastdrain::bench
