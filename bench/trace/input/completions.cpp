#include "bench/trace/input/completions.h"

namespace fastdrain::trace {

// One completion ends all the requests that were merged. Of two for the same place, it ends the
// earlier. A request that was split ends with its first part.
void Completions::complete(const Request& completion) {
  Request end = completion;
  end.offset += completion.size;
  for (auto entry = open_.lower_bound(place_of(completion));
       entry != open_.end() && entry->first < place_of(end);) {
    const Place place = entry->first;
    entry->second->latency = completion.time - entry->second->time;
    open_.erase(entry);
    entry = open_.upper_bound(place);
  }
}

void Completions::take(const Request& event) {
  if (event.event() == Event::kCompletion) {
    complete(event);
    for (const auto& [target, op, offset] : stack_.complete(event))
      complete(
          {.time = event.time, .offset = offset, .size = Bytes{1}, .target = target, .op = op});
    return;
  }
  if (event.event() != Event::kRequest) return stack_.remap(event);
  const bool counts = catalog_.targets[event.target].name.find(only_) != std::string::npos;
  if (stack_.is_passed_down(event, counts)) {
    ++catalog_.notes["Requests that a volume passed down, which count on the volume alone"];
  } else if (Request& request = waiting_.emplace_back(event); request.moves_data()) {
    open_.emplace(place_of(request), &request);
  }
}

void Completions::settle(std::span<const Request> events, std::vector<Request>& settled) {
  // The kernel gives up on a request after 30 s. The count bounds memory where no completion comes.
  constexpr Duration kPatience = 1min;
  constexpr size_t kMostWaiting = size_t{1} << 18U;
  const auto release_until = [&](Duration time) {
    while (!waiting_.empty()) {
      const Request& first = waiting_.front();
      const bool open = first.moves_data() && !first.has_latency();
      if (open && first.time > time && waiting_.size() < kMostWaiting) return;
      if (open) open_.erase(open_.lower_bound(place_of(first)));
      settled.push_back(first);
      waiting_.pop_front();
    }
  };
  for (const Request& event : events) {
    release_until(event.time - kPatience);
    take(event);
  }
  if (events.empty()) release_until(Duration::max());
}

}  // namespace fastdrain::trace
