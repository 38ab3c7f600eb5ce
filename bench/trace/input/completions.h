// Gives requests their latency, in formats where a completion is an event of its own.
#pragma once

#include <deque>
#include <span>

#include "bench/trace/input/request.h"

namespace fastdrain::trace {

class Completions {
 public:
  // Takes events in the order of time, or none at the end. Appends the requests that are settled.
  void settle(std::span<const Request> events, std::vector<Request>& settled);

 private:
  using Place = std::tuple<uint32_t, Op, Bytes>;
  static Place place_of(const Request& request) {
    return {request.target, request.op, request.offset};
  }
  void complete(const Request& completion);

  std::deque<Request> waiting_;
  std::multimap<Place, Request*> open_;
};

}  // namespace fastdrain::trace
