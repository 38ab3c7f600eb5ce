// A single etcd member, taking puts through its JSON gateway.
#include "bench/colocate/servers/http.h"
#include "bench/colocate/servers/kinds.h"

namespace fastdrain::bench {
namespace {

class Etcd : public Application {
 public:
  using Application::Application;

  void create_data() override {}

  [[nodiscard]] std::unique_ptr<Connection> connect() const override {
    return std::make_unique<Putter>(*this);
  }

 private:
  class Putter : public Connection {
   public:
    explicit Putter(const Etcd& server) : server_(server), client_(server.port_) {}

    // Keys and values are in base64, of which any twelve digits are an example.
    void request(uint64_t /*number*/, uint64_t key) override {
      client_.send("POST", "/v3/kv/put",
                   fmt::format(R"({{"key": "{:012}", "value": "{}"}})", key % server_.objects(),
                               std::string((server_.workload_.object.u64() + 2) / 3 * 4, 'v')));
    }

   private:
    const Etcd& server_;
    HttpClient client_;
  };

  Command configure() override {
    port_ = free_port();
    const std::string clients = fmt::format("http://127.0.0.1:{}", port_);
    return surroundings({"etcd", "--data-dir=etcd", "--listen-client-urls=" + clients,
                         "--advertise-client-urls=" + clients,
                         "--listen-peer-urls=http://127.0.0.1:0"});
  }

  // It keeps every revision, so a later run would find a larger store.
  void tidy() override { std::filesystem::remove_all(home_.data / "etcd"); }

  uint16_t port_ = 0;
};

}  // namespace

std::unique_ptr<Application> create_etcd(const Workload& workload, const Home& home) {
  return std::make_unique<Etcd>(workload, home);
}

}  // namespace fastdrain::bench
