#include "bench/profile/method/patterns.h"

namespace fastdrain::profile {

Transfer Patterns::next(Pattern pattern, Bytes request) {
  const bool write = pattern >= kSequentialWrite;
  const Bytes start = write ? read_part(size_, test_size_) : Bytes{};
  const Bytes length = write ? size_ - start : read_part(size_, test_size_);
  if (pattern == kRandomRead || pattern == kRandomWrite) {
    const auto index = static_cast<int64_t>(random_() % (length.u64() / request.u64()));
    return {write, start + request * index, request};
  }
  // A multiple of the request, as if the whole file were walked in such requests.
  Bytes& cursor = cursors_.at(write ? 1 : 0);
  cursor = request * ((cursor + request - Bytes{1}).count / request.count);
  if (cursor + request > length) cursor = {};
  return {write, start + std::exchange(cursor, cursor + request), request};
}

Duration Patterns::time_per_request(Pattern pattern, Bytes request, int depth, int tests) {
  const int64_t count = test_size_.count / request.count * tests;
  const Instant began = target_.now();
  int64_t left = count;
  target_.stream(
      depth, [&] { return left-- > 0 ? std::optional(next(pattern, request)) : std::nullopt; },
      [] {});
  if (pattern >= kSequentialWrite) target_.flush();
  return std::max((target_.now() - began) / count, Duration(1));
}

Times Patterns::measure(Bytes request) {
  Times times{};
  for (const Pattern pattern : kPatterns)
    times.at(pattern) = 1e6 * to_seconds(time_per_request(pattern, request, 1));
  return times;
}

}  // namespace fastdrain::profile
