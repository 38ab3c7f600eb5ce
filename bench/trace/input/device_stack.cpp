#include "bench/trace/input/device_stack.h"

namespace fastdrain::trace {
namespace {

// Bounds memory where a trace lacks the events that would remove the entries.
constexpr size_t kMostFollowed = size_t{1} << 18U;

}  // namespace

void DeviceStack::remap(const Request& event) {
  if (event.event() == Event::kRemapTo) {
    if (on_the_way_.size() >= kMostFollowed) on_the_way_.clear();
    if (top_) on_the_way_[{event.op, event.offset}] = *top_;
    return;
  }
  top_.reset();
  if (event.target < counted_.size() && counted_[event.target]) {
    const auto copy = copies_.find(place_of(event));
    top_ = copy != copies_.end() ? copy->second : place_of(event);
  } else if (const auto passing = on_the_way_.extract({event.op, event.offset})) {
    top_ = passing.mapped();  // through a partition, which has no queue
  }
}

bool DeviceStack::is_passed_down(const Request& request, bool counts) {
  const auto arrived = on_the_way_.extract({request.op, request.offset});
  const bool copy = arrived && std::get<0>(arrived.mapped()) != request.target;
  if (request.target >= counted_.size()) counted_.resize(request.target + 1);
  if (counts || copy) counted_[request.target] = true;
  if (copies_.size() >= kMostFollowed) copies_.clear();
  if (copy && request.moves_data()) copies_[place_of(request)] = arrived.mapped();
  return copy;
}

std::vector<Place> DeviceStack::complete(const Request& completion) {
  const Place end{completion.target, completion.op, completion.offset + completion.size};
  std::vector<Place> tops;
  for (auto copy = copies_.lower_bound(place_of(completion));
       copy != copies_.end() && copy->first < end; copy = copies_.erase(copy))
    tops.push_back(copy->second);
  return tops;
}

}  // namespace fastdrain::trace
