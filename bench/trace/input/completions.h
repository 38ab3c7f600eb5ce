// Gives requests their latency, in formats where a completion is an event of its own.
#pragma once

#include <deque>
#include <span>

#include "bench/trace/input/device_stack.h"

namespace fastdrain::trace {

class Completions {
 public:
  // `only` is the text that a device's name must have for its requests to count.
  Completions(Catalog& catalog, std::string only) : catalog_(catalog), only_(std::move(only)) {}

  // Takes events in the order of time, or none at the end. Appends the requests that are settled.
  void settle(std::span<const Request> events, std::vector<Request>& settled);

 private:
  void take(const Request& event);
  void complete(const Request& completion);

  Catalog& catalog_;
  std::string only_;
  DeviceStack stack_;
  std::deque<Request> waiting_;
  std::multimap<Place, Request*> open_;
};

}  // namespace fastdrain::trace
