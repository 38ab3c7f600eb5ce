// Servers that speak HTTP, on the loopback interface.
#pragma once

#include <curl/curl.h>

#include "bench/colocate/workloads/kinds.h"
#include "fastdrain/owned.h"

namespace fastdrain::bench {

// Keeps its connection alive.
class HttpClient {
 public:
  explicit HttpClient(uint16_t port);

  // Returns the size of the answer. Throws unless the status is a success.
  size_t send(const char* method, const std::string& path, std::string_view body = {});

 private:
  uint16_t port_;
  Owned<curl_slist, curl_slist_free_all> headers_;
  Owned<CURL, curl_easy_cleanup> curl_;
};

class HttpServer : public Application {
 public:
  using Application::Application;

  [[nodiscard]] Connection connect() const override;

 protected:
  virtual Command listen_on(uint16_t port) = 0;
  virtual void request(HttpClient& client, uint64_t number, uint64_t key) const = 0;

 private:
  Command configure() override;

  uint16_t port_ = 0;
};

}  // namespace fastdrain::bench
