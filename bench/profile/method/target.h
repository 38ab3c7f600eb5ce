// What the measurements need of a drive. They have no other way to it, nor to a clock.
#pragma once

#include "fastdrain/units.h"

namespace fastdrain::profile {

struct Transfer {
  bool write;
  Bytes offset;
  Bytes size;
};

class Target {
 public:
  virtual ~Target() = default;

  [[nodiscard]] virtual Instant now() const = 0;
  virtual void submit(const Transfer& transfer) = 0;
  virtual void await_one() = 0;
  // These two only with nothing in flight.
  virtual void flush() = 0;
  virtual void sleep(Duration time) = 0;

  Duration time_of(const Transfer& transfer) {
    const Instant began = now();
    submit(transfer);
    await_one();
    return now() - began;
  }

  Duration time_of_flush() {
    const Instant began = now();
    flush();
    return now() - began;
  }

  // Keeps `depth` transfers in flight until `next` has no more, and calls `done` after each.
  template <typename Next, typename Done>
  void stream(int depth, Next next, Done done) {
    bool more = true;
    for (int in_flight = 0;; --in_flight) {
      while (more && in_flight < depth) {
        const std::optional<Transfer> transfer = next();
        more = transfer.has_value();
        if (more) submit(*transfer);
        in_flight += more ? 1 : 0;
      }
      if (in_flight == 0) return;
      await_one();
      done();
    }
  }
};

}  // namespace fastdrain::profile
