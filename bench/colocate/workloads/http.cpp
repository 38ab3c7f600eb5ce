#include "bench/colocate/workloads/http.h"

#include <netinet/in.h>
#include <sys/socket.h>

namespace fastdrain::bench {
namespace {

size_t count_answer(char* /*data*/, size_t /*one*/, size_t size, void* total) {
  *static_cast<size_t*>(total) += size;
  return size;
}

// It was free a moment ago.
uint16_t free_port() {
  const OwnedFd probe(check(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket"));
  sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
  socklen_t size = sizeof(address);
  check(bind(probe.get(), reinterpret_cast<sockaddr*>(&address), size), "cannot use 127.0.0.1");
  check(getsockname(probe.get(), reinterpret_cast<sockaddr*>(&address), &size), "getsockname");
  return ntohs(address.sin_port);
}

}  // namespace

Command HttpServer::configure() { return listen_on(port_ = free_port()); }

Connection HttpServer::connect() const {
  return [this, client = std::make_shared<HttpClient>(port_)](uint64_t number, uint64_t key) {
    request(*client, number, key);
  };
}

HttpClient::HttpClient(uint16_t port)
    : port_(port), headers_(curl_slist_append(nullptr, "Expect:")), curl_(curl_easy_init()) {
  if (!curl_) throw std::runtime_error("cannot start libcurl");
  curl_easy_setopt(curl_.get(), CURLOPT_PROXY, "");  // whatever the environment says
  curl_easy_setopt(curl_.get(), CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(curl_.get(), CURLOPT_TIMEOUT, static_cast<long>(kRequestTimeout / 1s));
  curl_easy_setopt(curl_.get(), CURLOPT_HTTPHEADER, headers_.get());
  curl_easy_setopt(curl_.get(), CURLOPT_WRITEFUNCTION, count_answer);
}

size_t HttpClient::send(const char* method, const std::string& path, std::string_view body) {
  CURL* curl = curl_.get();
  size_t received = 0;
  curl_easy_setopt(curl, CURLOPT_URL, fmt::format("http://127.0.0.1:{}{}", port_, path).c_str());
  curl_easy_setopt(curl, CURLOPT_WRITEDATA, &received);
  curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, method);
  if (body.empty()) {
    curl_easy_setopt(curl, CURLOPT_HTTPGET, 1L);
  } else {
    curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE, static_cast<long>(body.size()));
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, body.data());
  }
  const CURLcode result = curl_easy_perform(curl);
  if (result != CURLE_OK) throw std::runtime_error(curl_easy_strerror(result));
  long status = 0;
  curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
  if (status / 100 != 2) throw std::runtime_error(fmt::format("HTTP status {}", status));
  return received;
}

}  // namespace fastdrain::bench
