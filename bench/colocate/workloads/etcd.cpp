// A single etcd member, taking puts through its JSON gateway.
#include "bench/colocate/workloads/http.h"

namespace fastdrain::bench {
namespace {

class Etcd : public HttpServer {
 public:
  using HttpServer::HttpServer;

 private:
  // Keys and values are in base64, of which any twelve digits are an example.
  void request(HttpClient& client, uint64_t /*number*/, uint64_t key) const override {
    client.send("POST", "/v3/kv/put",
                fmt::format(R"({{"key": "{:012}", "value": "{}"}})", key % objects(),
                            std::string((workload_.object.u64() + 2) / 3 * 4, 'v')));
  }

  Command listen_on(uint16_t port) override {
    const std::string clients = fmt::format("http://127.0.0.1:{}", port);
    return surroundings({"etcd", "--data-dir=etcd", "--listen-client-urls=" + clients,
                         "--advertise-client-urls=" + clients,
                         "--listen-peer-urls=http://127.0.0.1:0"});
  }

  // It keeps every revision, so a later run would find a larger store.
  void tidy() override { std::filesystem::remove_all(home_.data / "etcd"); }
};

}  // namespace

WorkloadKind etcd_kind() { return {"etcd", create<Etcd>, true, "etcd", "etcd-server"}; }

}  // namespace fastdrain::bench
