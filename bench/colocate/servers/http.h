// An HTTP client for servers of our own on the loopback interface.
#pragma once

#include <curl/curl.h>

#include <string>

#include "fastdrain/owned.h"

namespace fastdrain::bench {

// A port that was free a moment ago.
uint16_t free_port();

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

}  // namespace fastdrain::bench
