// Redis with 'appendfsync always', setting one key. It listens only on a socket in a private
// directory.
#include <hiredis/hiredis.h>

#include "bench/colocate/workloads/kinds.h"

namespace fastdrain::bench {
namespace {

class Redis : public Application {
 public:
  using Application::Application;

  void create_data() override { write_each_object(); }

  [[nodiscard]] Connection connect() const override {
    const std::shared_ptr<redisContext> context(redisConnectUnix(socket().c_str()), redisFree);
    if (!context) throw std::bad_alloc();
    if (context->err != 0) throw std::runtime_error(std::string("Redis: ") + context->errstr);
    redisSetTimeout(context.get(), {kRequestTimeout / 1s, 0});
    return [this, context, value = random_object()](uint64_t /*number*/, uint64_t key) {
      const Owned<void, freeReplyObject> answer(
          redisCommand(context.get(), "SET %s %b", std::to_string(key % objects()).c_str(),
                       value.data(), value.size()));
      const auto* reply = static_cast<const redisReply*>(answer.get());
      if (reply != nullptr && reply->type != REDIS_REPLY_ERROR) return;
      throw std::runtime_error(std::string("Redis: ") +
                               (reply != nullptr ? reply->str : context->errstr));
    };
  }

  [[nodiscard]] std::vector<std::string> client_environment() const override {
    return {"SOCKET=" + socket()};
  }

 private:
  Command configure() override {
    return surroundings({"redis-server", "--port", "0", "--unixsocket", socket(), "--appendonly",
                         "yes", "--appendfsync", "always"});
  }
};

}  // namespace

WorkloadKind redis_kind() { return {"redis", create<Redis>, true, "redis-server", "redis-server"}; }

}  // namespace fastdrain::bench
